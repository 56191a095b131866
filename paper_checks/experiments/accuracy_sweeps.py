"""Figure 1(a) to (e): the error of GeoNMF and SVI as the model's parameters vary."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import mmsbkit as mk
from paper_checks.context import Context
from paper_checks.figures import legend, log_y, panels
from paper_checks.floor import bayes_floor
from paper_checks.outcome import Finding, Outcome, empirical_verdict

SOURCE = "Section 5.1, Figure 1(a) to (e)"
CLAIM = """GeoNMF has a much smaller error than SVI over skewed diagonals of B (a) and off-diagonal
    noise (b), is much less affected by overlap (c), and stays accurate on sparse graphs, where
    SVI's error rises drastically (d). Panel (e), over K, has no claim of its own."""
MEASURE = """The relative error in theta of `geonmf`, of assortative `svi` from a random start, and
    of `fit`, with the Bayes floor of the first 500 or 1,000 nodes: the mean and standard deviation
    of 10 draws at n = 5,000, K = 3 and alpha0 = 1, unless varied. The paper's source lacks the
    ranges, so these are ours. In (e), B is drawn once for each K."""
RULE = """"Much" is read as a factor of 1.5. In (a) and (b), SVI's mean error is at least 1.5 times
    GeoNMF's over the panel. In (c) and (d), that ratio is at least 1.5 at the hardest point. Error
    also rises with alpha0, and GeoNMF's error at most doubles over (a) and over (b)."""

SWEEPS = {
    "skew": (0.0, 0.15, 0.3),
    "noise": (0.02, 0.08, 0.2),
    "alpha0": (0.1, 1.0, 3.0),
    "rho": (0.02, 0.1, 0.5),
    "K": (3, 5, 8),
}
METHODS: dict[str, Any] = {
    "GeoNMF": mk.geonmf,
    "SVI": partial(mk.svi, progress=False),
    "fit": partial(mk.fit, progress=False),
}
MUCH = 1.5


def setting(panel: str, value: float) -> dict[str, Any]:
    """The arguments of `simulate` that the panel's caption gives."""
    k, beta = int(value) if panel == "K" else 3, 0.5 + value * np.array([-1, 0, 1])
    random = 0.35 + 0.65 * np.random.default_rng(k).random(k)
    B, rho = {
        "skew": (np.diag(beta / beta.max()), 1.0),
        "noise": (np.diag(np.array([0.6, 0.8, 1]) - value) + value, 1.0),
        "alpha0": (np.diag([0.4, 0.7, 1]), 0.7),
        "rho": (np.eye(3), value),
        "K": (np.diag(random), 1.0),
    }[panel]
    return {
        "k": k,
        "B": B,
        "rho": rho,
        "alpha": np.full(k, (value if panel == "alpha0" else 1) / k),
    }


def errors(panel: str, value: float, n: int, seed: int) -> dict[str, Any]:
    options = setting(panel, value)
    graph, truth = mk.simulate(n, seed=seed, **options)
    row: dict[str, Any] = {"panel": panel, "value": value}
    with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
        for name, method in METHODS.items():
            row[name] = mk.metrics.relative_error(method(graph, options["k"], seed=seed), truth)
    return row | {"floor": bayes_floor(graph, truth, options["alpha"], 4096, nodes=1000)}


def judge(means: pd.DataFrame) -> list[Finding]:
    """The rule, on mean errors indexed by panel and value."""
    ratios, ours = means["SVI"] / means["GeoNMF"], means["GeoNMF"]
    comparisons = {
        "(a) SVI over GeoNMF, across skews": ratios["skew"].mean(),
        "(b) SVI over GeoNMF, across noise": ratios["noise"].mean(),
        "(c) SVI over GeoNMF, at the largest alpha0": ratios["alpha0"].iloc[-1],
        "(d) SVI over GeoNMF, at the smallest rho": ratios["rho"].iloc[0],
    }
    findings = [
        Finding(f"{text} is at least {MUCH}", f"{x:.2f}", bool(x >= MUCH))
        for text, x in comparisons.items()
    ]
    for panel in ("skew", "noise"):
        spread = ours[panel].max() / ours[panel].min()
        findings.append(
            Finding(f"GeoNMF is robust to {panel}", f"{spread:.2f}-fold", bool(spread <= 2))
        )
    rising = ours["alpha0"]
    return [
        *findings,
        Finding(
            "error rises with alpha0",
            f"{rising.iloc[0]:.3f} to {rising.iloc[-1]:.3f}",
            rising.is_monotonic_increasing,
        ),
    ]


def run(context: Context) -> Outcome:
    n, draws, step = (800, 2, 2) if context.quick else (5000, 10, 1)
    cells = [
        {"panel": panel, "value": value, "n": n, "seed": seed}
        for panel, values in SWEEPS.items()
        for value in values[::step]
        for seed in range(draws)
    ]
    groups = pd.DataFrame(context.cells(errors, cells)).groupby(["panel", "value"], sort=False)
    means, deviations = groups.mean(), groups.std()
    findings = judge(means)
    table = means.map("{:.3f}".format) + deviations.map(" ± {:.3f}".format)
    return Outcome(
        empirical_verdict(findings),
        f"{sum(finding.met for finding in findings)} of {len(findings)} parts reproduce.",
        findings,
        tables={"Relative error": table.reset_index()},
        figures={"accuracy_sweeps": _draw(means, deviations)},
    )


def _draw(means: pd.DataFrame, deviations: pd.DataFrame) -> Figure:
    figure, row = panels(len(SWEEPS), share_y=True)
    for axes, letter, panel in zip(row, "abcde", SWEEPS):
        for name, style in zip(means.columns, ("o-", "s-", "^-", "k:")):
            mean = means[name][panel]
            axes.errorbar(mean.index, mean, deviations[name][panel], fmt=style, ms=4, label=name)
        axes.set(xlabel=panel, title=f"({letter})")
    row[0].set_ylabel("relative error")
    log_y(row[0])
    legend(row[0])
    return figure
