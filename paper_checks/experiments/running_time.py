"""Figure 1(f): running time against the number of nodes."""

import warnings

import numpy as np
import pandas as pd

import mmsbkit as mk
from paper_checks.context import Context
from paper_checks.figures import legend, log_x, panels
from paper_checks.outcome import Finding, Outcome, empirical_verdict
from paper_checks.slopes import fit_slope
from paper_checks.timing import timed

SOURCE = "Section 5.1, Figure 1(f)"
CLAIM = "GeoNMF and SVI both scale linearly in n, and SVI is about 100 times slower."
MEASURE = """Wall time without compilation, over 10 draws with K = 3, rho = 1 and the diagonal of B
    uniform on (0.5, 1). At this density the edges grow as n^2."""
RULE = """Both log-log slopes in n are at most 1.25, and at the largest n SVI takes between 30 and
    300 times as long as GeoNMF."""


def seconds(n: int, seed: int) -> dict[str, float]:
    B = np.diag(0.5 + 0.5 * np.random.default_rng(seed).random(3))
    graph, _ = mk.simulate(n, 3, B=B, rho=1, seed=seed)
    with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
        mk.geonmf(graph, 3, seed=seed)  # What a first call leaves after compiling would swamp it.
        return {
            "n": n,
            "GeoNMF": timed(lambda: mk.geonmf(graph, 3, seed=seed)).seconds,
            "SVI": timed(lambda: mk.svi(graph, 3, seed=seed, progress=False)).seconds,
            "fit": timed(lambda: mk.fit(graph, 3, seed=seed, progress=False)).seconds,
        }


def judge(times: pd.DataFrame) -> list[Finding]:
    findings = []
    for name in ("GeoNMF", "SVI"):
        slope = np.polyfit(np.log(times["n"]), np.log(times[name]), 1)[0]
        findings.append(
            Finding(
                f"{name} is linear in n",
                f"slope {fit_slope(times['n'], times[name])}",
                bool(slope <= 1.25),
            )
        )
    largest = times[times["n"] == times["n"].max()].mean()
    ratio = largest["SVI"] / largest["GeoNMF"]
    return [
        *findings,
        Finding("SVI is about 100 times slower", f"{ratio:.0f} times", bool(30 <= ratio <= 300)),
    ]


def run(context: Context) -> Outcome:
    sizes, draws = ((400, 800), 2) if context.quick else ((1250, 2500, 5000), 10)
    times = pd.DataFrame(
        context.cells(seconds, [{"n": n, "seed": seed} for n in sizes for seed in range(draws)])
    )
    findings, groups = judge(times), times.groupby("n")
    figure, (axes,) = panels(1)
    for name in times.columns[1:]:
        axes.errorbar(sizes, groups[name].mean(), groups[name].std(), fmt="o-", ms=4, label=name)
    axes.set(yscale="log", ylabel="seconds", title="(f)")
    log_x(axes, "n", sizes)
    legend(axes)
    return Outcome(
        empirical_verdict(findings),
        f"SVI is {findings[-1].measured} slower.",
        findings,
        tables={"Mean seconds": groups.mean().round(3).reset_index()},
        figures={"running_time": figure},
    )
