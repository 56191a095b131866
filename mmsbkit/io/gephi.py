"""GEXF and GraphML with memberships as node attributes, written by networkx."""

import re
from typing import Any

import numpy as np

from mmsbkit._colours import community_colours
from mmsbkit.graph import Graph
from mmsbkit.graph.names import require_rows
from mmsbkit.io.atomic import suffix_of, text_output
from mmsbkit.io.csv_output import name_texts, upper_entries
from mmsbkit.io.errors import PathLike, listed
from mmsbkit.result.estimate import uninformed_rows
from mmsbkit.result.fit import Fit

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_xml(graph: Graph, path: PathLike, fit: Fit | None) -> None:
    """Write the graph. With a fit, nodes carry `community` and `community_0`, `community_1`..."""
    import networkx as nx

    names, gexf = name_texts(graph.nodes), suffix_of(path) == ".gexf"
    if odd := list(filter(_NOT_XML.search, names)):
        raise ValueError(f"XML cannot hold the control characters in {listed(odd, 3)}")
    network = nx.Graph()
    network.add_nodes_from((name, {"label": name}) for name in names)
    if fit is not None:
        rows = require_rows(fit.nodes, graph.nodes)
        nx.set_node_attributes(network, dict(zip(names, _attributes(fit, rows, gexf))))
    edges = upper_entries(graph)
    network.add_edges_from(
        (names[i], names[j], {"weight": weight} if graph.weighted else {})
        for i, j, weight in zip(edges.row.tolist(), edges.col.tolist(), edges.data.tolist())
    )
    with text_output(path) as file:
        stream = file.buffer  # type: ignore[attr-defined]
        if gexf:
            nx.write_gexf(network, stream)
        else:
            nx.write_graphml_xml(network, stream, named_key_ids=True)


def _attributes(fit: Fit, rows: np.ndarray, coloured: bool) -> list[dict[str, Any]]:
    colours = [dict(zip("rgb", bytes.fromhex(c[1:])), a=1.0) for c in community_colours(fit.k)]
    nodes = []
    for shares, uninformed in zip(fit.theta[rows].tolist(), uninformed_rows(fit)[rows].tolist()):
        top = shares.index(max(shares))
        values: dict[str, Any] = {"community": top, "uninformed": uninformed}
        values |= {f"community_{community}": share for community, share in enumerate(shares)}
        nodes.append(values | ({"viz": {"color": colours[top]}} if coloured else {}))
    return nodes
