"""Table 1 and the comparison of methods on real networks."""

import warnings
from functools import partial
from typing import Any

import pandas as pd

import mmsbkit as mk
from paper_checks.context import Context
from paper_checks.networks import Network, find_networks
from paper_checks.outcome import Finding, Outcome, Verdict, empirical_verdict
from paper_checks.timing import timed

SOURCE = "Section 5.2, Table 1"
CLAIM = """On ego networks all methods are about equally accurate. On co-authorship networks GeoNMF
    is consistently among the best, and much faster than the methods that match it."""
MEASURE = """RC_avg and wall time without compilation, with one seed, on the networks in the data
    folder after the paper's preprocessing. SAAC is scored against the binary truth."""
RULE = """Among the paper's five methods: mean RC_avg on the egos spans at most 0.1; on each
    co-authorship network GeoNMF is within 0.02 of the best; and there any other method within 0.05
    of it takes at least 1.5 times as long."""

PAPER = ("geonmf", "svi", "bsnmf", "occam", "saac")
METHODS: dict[str, Any] = {
    "fit": partial(mk.fit, progress=False),
    "geonmf": mk.geonmf,
    "svi": partial(mk.svi, degree_correction=False, progress=False),
    **{name: getattr(mk.baselines, name) for name in (*PAPER[2:], "spacl", "mixed_score")},
}


def statistics(network: Network) -> dict[str, Any]:
    return {
        "family": network.family,
        "network": network.name,
        "nodes": network.graph.n_nodes,
        "K": network.truth.shape[1],
        "mean degree": round(network.graph.degrees.mean(), 1),
        "overlap %": round(100 * ((network.truth > 0).sum(axis=1) > 1).mean(), 1),
    }


def judge(scores: pd.DataFrame, times: pd.DataFrame) -> list[Finding]:
    """The rule, on tables indexed by family and network."""
    findings, scores, times = [], scores[list(PAPER)], times[list(PAPER)]
    for family, block in scores.groupby(level="family", sort=False):
        if family != "co-authorship":
            low, high = block.mean().min(), block.mean().max()
            findings.append(
                Finding(
                    f"methods are level on {family}",
                    f"{low:.3f} to {high:.3f}",
                    bool(high - low <= 0.1),
                )
            )
            continue
        gap = (block.max(axis=1) - block["geonmf"]).max()
        findings.append(
            Finding("GeoNMF is among the best", f"at most {gap:.3f} behind", bool(gap <= 0.02))
        )
        rivals = block.ge(block["geonmf"] - 0.05, axis=0).drop(columns="geonmf")
        ratio = (
            times.div(times["geonmf"], axis=0)
            .loc[block.index, rivals.columns][rivals]
            .min(axis=None)
        )
        measured = f"at least {ratio:.1f} times" if rivals.any(axis=None) else "none comes close"
        findings.append(Finding("methods that match it are slower", measured, not ratio < 1.5))
    return findings


def run(context: Context) -> Outcome:
    networks = list(find_networks(context.data)) if context.data else []
    if not networks:
        return Outcome(Verdict.SKIPPED, "Needs real networks: pass --data, or set MMSBKIT_DATA.")
    if context.quick:
        networks = [min(networks, key=lambda network: network.graph.n_nodes)]
    known = {(network.family, network.name): network for network in networks}

    def score(family: str, network: str, edges: int, method: str) -> dict[str, Any]:
        _, _, graph, truth = known[family, network]
        with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
            fit, seconds, _ = timed(lambda: METHODS[method](graph, truth.shape[1]))
            pair = (fit.info["binary"], truth > 0) if method == "saac" else (fit, truth)
            return {"RC_avg": mk.metrics.rank_correlation(*pair), "seconds": seconds}

    cells = [
        {"family": family, "network": name, "edges": network.graph.n_edges, "method": method}
        for (family, name), network in known.items()
        for method in METHODS
    ]
    results = pd.DataFrame([cell | row for cell, row in zip(cells, context.cells(score, cells))])
    scores, times = (
        results.pivot_table(column, ["family", "network"], "method", sort=False)
        for column in ("RC_avg", "seconds")
    )
    findings = judge(scores, times)
    tables = {
        "Networks": pd.DataFrame(map(statistics, networks)),
        "RC_avg": scores.round(3).reset_index(),
        "Mean RC_avg": scores.groupby(level="family", sort=False).mean().round(3).reset_index(),
        "Seconds": times.round(2).reset_index(),
    }
    summary = f"{sum(finding.met for finding in findings)} of {len(findings)} parts reproduce."
    return Outcome(empirical_verdict(findings), summary, findings, tables=tables)
