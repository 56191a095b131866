"""`python graph_tool_blocks.py N K < edges.npy` prints graph-tool's block for each node.

It imports nothing of this project, since graph-tool usually lives in the system's Python.
"""

import io
import sys

import graph_tool
import numpy as np
from graph_tool.inference import minimize_blockmodel_dl

if __name__ == "__main__":
    n, k = map(int, sys.argv[1:])
    graph_tool.seed_rng(1)
    np.random.seed(1)  # noqa: NPY002 (graph-tool draws from NumPy's global generator.)
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(n)
    graph.add_edge_list(np.load(io.BytesIO(sys.stdin.buffer.read())))
    state = minimize_blockmodel_dl(graph, multilevel_mcmc_args={"B_min": k, "B_max": k})
    print(*state.get_blocks().a)
