"""Each statistic against networkx."""

from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from mmsbkit.checking import statistics


def measured(matrix, kind, seed=0, weighted=False):
    matrix = sp.csr_array(matrix)
    probes = statistics.choose_probes(np.random.default_rng(seed), matrix, kind)
    return {
        name: each.counts[0] * each.scale
        if each.values is None
        else dict(zip(each.values, each.counts * each.scale))
        for name, each in statistics.measure(matrix, kind, probes, weighted).items()
    }


def distances(graph, pairs):
    lengths = dict(nx.all_pairs_shortest_path_length(graph))
    return Counter(lengths[i].get(j, np.inf) for i, j in pairs)


@pytest.fixture(params=range(4))
def seed(request, monkeypatch):
    monkeypatch.setattr(statistics, "_BLOCK", 10**request.param * 30)
    return request.param


def test_an_undirected_graph(seed):
    graph = nx.gnp_random_graph(70, 0.02 * 2**seed, seed=seed)
    assert measured(nx.to_scipy_sparse_array(graph), "undirected") == {
        "edges": graph.number_of_edges(),
        "degree": Counter(dict(graph.degree).values()),
        "shared partners": Counter(len(nx.common_neighbors(graph, *e)) for e in graph.edges),
        "triangles": sum(nx.triangles(graph).values()) / 3,
        "distance": distances(graph, combinations(graph, 2)),
    }


def test_a_directed_graph(seed):
    graph = nx.gnp_random_graph(66, 0.02 * 2**seed, seed=seed, directed=True)
    found = measured(nx.to_scipy_sparse_array(graph), "directed")
    partners = [len(set(graph.succ[i]) & set(graph.pred[j])) for i, j in graph.edges]
    assert found.pop("reciprocity") == pytest.approx(nx.reciprocity(graph))
    assert found == {
        "edges": graph.number_of_edges(),
        "out-degree": Counter(dict(graph.out_degree).values()),
        "in-degree": Counter(dict(graph.in_degree).values()),
        "shared partners": Counter(partners),
        "triangles": sum(partners),
        "cycles": sum(len(cycle) == 3 for cycle in nx.simple_cycles(graph, 3)),
        "distance": distances(graph, [(i, j) for i in graph for j in graph if i != j]),
    }


def test_a_bipartite_graph(seed):
    graph, rows = nx.bipartite.random_graph(25, 12, 0.08 * (1 + seed), seed=seed), range(25)
    pairs = list(combinations(rows, 2))
    assert measured(nx.bipartite.biadjacency_matrix(graph, rows), "bipartite") == {
        "edges": graph.number_of_edges(),
        "row degree": Counter(graph.degree[i] for i in rows),
        "column degree": Counter(graph.degree[j] for j in range(25, 37)),
        "shared partners": Counter(len(nx.common_neighbors(graph, *pair)) for pair in pairs),
        "four-cycles": sum(1 for _ in nx.simple_cycles(graph, 4)),
        "distance": distances(graph, pairs),
    }


def test_weights_and_strengths():
    graph = nx.les_miserables_graph()
    found = measured(nx.to_scipy_sparse_array(graph), "undirected", weighted=True)
    assert found["weight"] == Counter(nx.get_edge_attributes(graph, "weight").values())
    assert found["strength"] == Counter(dict(graph.degree(weight="weight")).values())
    assert found["triangles"] == sum(nx.triangles(graph).values()) / 3


def test_estimates_from_some_rows_are_unbiased(monkeypatch):
    matrix = nx.to_scipy_sparse_array(nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0))
    exact = measured(matrix, "undirected")
    monkeypatch.setattr(statistics, "_TWO_PATHS", 5000)
    monkeypatch.setattr(statistics, "_WORDS", 1)
    samples = [measured(matrix, "undirected", seed) for seed in range(100)]
    for read in (lambda found: found["triangles"], lambda found: found["distance"][2]):
        values = np.array([read(found) for found in samples])
        assert 0 < abs(values.mean() - read(exact)) < 4 * values.std() / 10


def test_a_graph_without_edges():
    found = measured(sp.csr_array((5, 5)), "directed", weighted=True)
    assert found["distance"] == {np.inf: 20} and found["reciprocity"] == 0 and not found["weight"]
