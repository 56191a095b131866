"""What people use instead. Each takes a SciPy adjacency matrix and returns (n, K) strengths.

igraph and scikit-learn are development extras. graph-tool is not on PyPI: it runs if it can be
imported, or if GRAPH_TOOL_PYTHON names an interpreter that has it.
"""

import importlib.util
import io
import os
import random
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import igraph
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh
from sklearn.cluster import KMeans
from sklearn.decomposition import NMF
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

Peer = Callable[[sp.csr_array, int], np.ndarray]


def leiden(matrix: sp.csr_array, k: int) -> np.ndarray:
    """Leiden, with the resolution of modularity bisected until k groups are not tiny.

    Tiny is under a fifth of an equal share of the nodes, as small components are at any resolution.
    """
    graph, low, high = _igraph(matrix), 1e-2, 1e1
    tried = []
    for _ in range(10):
        resolution = (low * high) ** 0.5
        labels = _leiden(graph, resolution, passes=5)
        count = int((np.bincount(labels) >= max(3, len(labels) / (5 * k))).sum())
        tried.append((abs(count - k), labels))
        if count == k:
            break
        low, high = (resolution, high) if count < k else (low, resolution)
    return _softened(matrix, min(tried, key=lambda each: each[0])[1], k)


def default_leiden(matrix: sp.csr_array) -> np.ndarray:
    """Labels from Leiden at resolution 1, which is not told k."""
    return _leiden(_igraph(matrix))


def spectral(matrix: sp.csr_array, k: int) -> np.ndarray:
    """K-means on unit rows of the Laplacian's eigenvectors, regularised by the mean degree."""
    degrees = matrix.sum(axis=1)
    scale = sp.diags_array((degrees + degrees.mean()) ** -0.5)
    start = np.random.default_rng(0).random(len(degrees))
    rows = eigsh(scale @ matrix @ scale, k, which="LA", v0=start)[1]
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
    return _softened(matrix, KMeans(k, n_init=10, random_state=0).fit_predict(rows), k)


def mixture(matrix: sp.csr_array, k: int) -> np.ndarray:
    """scikit-learn's Gaussian mixture on the adjacency spectral embedding, of either sign."""
    values, vectors = eigsh(matrix, k, v0=np.random.default_rng(0).random(matrix.shape[0]))
    points = vectors * np.sqrt(np.abs(values))
    return GaussianMixture(k, n_init=5, random_state=0).fit(points).predict_proba(points)


def nmf(matrix: sp.csr_array, k: int) -> np.ndarray:
    """scikit-learn's NMF with the Kullback-Leibler loss, for at most 300 iterations."""
    model = NMF(
        k, init="nndsvda", solver="mu", beta_loss="kullback-leibler", max_iter=300, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit_transform(matrix)


def graph_tool(matrix: sp.csr_array, k: int) -> np.ndarray:
    """graph-tool's degree-corrected blockmodel with k blocks, in a process of its own."""
    edges = io.BytesIO()
    np.save(edges, np.column_stack(sp.triu(matrix).nonzero()))
    script = Path(__file__).with_name("graph_tool_blocks.py")
    command = [
        _graph_tool_python(),
        "-I",
        "-W",
        "ignore",
        str(script),
        str(matrix.shape[0]),
        str(k),
    ]
    done = subprocess.run(command, input=edges.getvalue(), stdout=subprocess.PIPE, check=True)
    return _softened(matrix, np.array(done.stdout.split(), dtype=int), k)


def shares(strengths: np.ndarray) -> np.ndarray:
    """Rows that sum to 1, or stay zero."""
    return strengths / np.maximum(strengths.sum(axis=1, keepdims=True), 1e-300)


def available() -> dict[str, Peer]:
    peers: dict[str, Peer] = {"Leiden": leiden, "spectral clustering": spectral, "KL NMF": nmf}
    return peers | ({"graph-tool": graph_tool} if _graph_tool_python() else {})


def _graph_tool_python() -> str:
    own = sys.executable if importlib.util.find_spec("graph_tool") else ""
    return os.environ.get("GRAPH_TOOL_PYTHON", own)


def _igraph(matrix: sp.csr_array) -> igraph.Graph:
    return igraph.Graph(matrix.shape[0], np.column_stack(sp.triu(matrix).nonzero()).tolist())


def _leiden(graph: igraph.Graph, resolution: float = 1, passes: int = 2) -> np.ndarray:
    igraph.set_random_number_generator(random.Random(0))
    found = graph.community_leiden("modularity", resolution=resolution, n_iterations=passes)
    return np.array(found.membership)


def _softened(matrix: sp.csr_array, labels: np.ndarray, k: int) -> np.ndarray:
    """The k largest groups, averaged once over each node and its neighbours to break ties."""
    largest = np.argsort(-np.bincount(labels), kind="stable")[:k]
    indicators = (labels[:, None] == largest).astype(float)
    return shares(matrix @ indicators + indicators)
