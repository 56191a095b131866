"""With a diagonal B and pure nodes, P has one non-negative symmetric factor."""

import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.linalg import expm, sqrtm
from scipy.stats import ortho_group

import mmsbkit as mk
from paper_checks import figures
from paper_checks.context import Context
from paper_checks.outcome import Finding, Outcome, at_most, theory_verdict
from paper_checks.theory._models import DIAGONAL, DISTINCT, FULL, ROUNDING, model, probabilities

SAME = 1e-6
LEAST_EXACT_RUNS = 5

SOURCE = "Theorem 2.2"
CLAIM = """For an identifiable model with a diagonal B, the only non-negative W with P = W W^T is
sqrt(rho) Theta B^(1/2), up to a permutation. For other B there may be more."""
MEASURE = """The distance from that W of what `baselines.symnmf` finds from random starts, and the
least entry of W Q for orthogonal Q. Half of the Q are uniform, and half are permutations turned by
angles down to 0.001. Both for a diagonal and for a full B."""
RULE = f"""For the diagonal B, at least {LEAST_EXACT_RUNS} runs fit P to {ROUNDING:g}, each of those
is within {SAME:g} of W, and every Q makes an entry negative. For the full B, two runs give exact
non-negative factors more than {DISTINCT:g} apart. Distances are relative, after matching
columns."""


def run(context: Context) -> Outcome:
    sizes = (12, 1000) if context.quick else (100, 10_000)
    return judge(model(DIAGONAL), model(FULL), *sizes)


def judge(unique: mk.Params, ambiguous: mk.Params, starts: int, rotations: int) -> Outcome:
    """Apply the rule to a model claimed to have one factor, and one claimed to have several."""
    models = {"diagonal B": unique, "full B": ambiguous}
    runs = {name: _solve(params, starts) for name, params in models.items()}
    turns = {name: _rotate(params, rotations) for name, params in models.items()}
    exact, others = (table[table["misfit"] <= ROUNDING] for table in runs.values())
    furthest = exact["distance"].max()
    survivors = {name: int((table["least"] >= -ROUNDING).sum()) for name, table in turns.items()}
    factors = list(others["factor"])
    gaps = [mk.metrics.relative_error(factor, factors[0]) for factor in factors]
    gap = max(gaps, default=0.0)
    findings = [
        Finding(
            "enough runs reach zero loss",
            f"{len(exact)} of {starts}",
            len(exact) >= LEAST_EXACT_RUNS,
        ),
        at_most("their largest distance from W", furthest, SAME),
        at_most(f"of {rotations} Q, those that keep W non-negative", survivors["diagonal B"], 0),
        Finding("the full B has two exact factors", f"{gap:.1%} apart", gap > DISTINCT),
    ]
    tables = {}
    if factors:
        k, shown = len(ambiguous.B), {"first": factors[0], "second": factors[np.argmax(gaps)]}
        tables["The pure nodes' rows in two exact factors for the full B"] = pd.DataFrame(
            [
                [name, node, *factor[node, mk.metrics.align(factor, ambiguous)]]
                for name, factor in shown.items()
                for node in range(k)
            ],
            columns=["factor", "node", *(f"column {column}" for column in range(k))],
        )
    return Outcome(
        theory_verdict(findings),
        f"{len(exact)} of {starts} runs reach zero loss, all within {furthest:.1g} of W. With a "
        f"full B, exact factors lie {gap:.0%} apart.",
        findings,
        {"exact_runs": len(exact), "furthest": furthest, "gap": gap, "survivors": survivors},
        tables,
        {"nmf_uniqueness": _figure(runs, turns)},
    )


def _factor(params: mk.Params) -> np.ndarray:
    return params.theta @ sqrtm(params.rho * params.B)


def _solve(params: mk.Params, starts: int) -> pd.DataFrame:
    P, truth, rows = probabilities(params), _factor(params), []
    graph = mk.as_graph(P)
    for seed in range(starts):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mk.FitWarning)  # A run counts only if it fits P.
            fit = mk.baselines.symnmf(graph, len(params.B), seed=seed, tol=1e-13)
        factor = fit.info["factor"]
        misfit = np.linalg.norm(P - factor @ factor.T) / np.linalg.norm(P)
        misfit = misfit if factor.min() >= 0 else np.float64(np.inf)
        rows.append((factor, misfit, mk.metrics.relative_error(factor, truth)))
    return pd.DataFrame(rows, columns=["factor", "misfit", "distance"])


def _rotate(params: mk.Params, count: int) -> pd.DataFrame:
    """For orthogonal Q: the distance from a permutation, and the least entry of W Q."""
    rng, k, factor = np.random.default_rng(0), len(params.B), _factor(params)
    skew = rng.normal(size=(count // 2, k, k))
    skew -= skew.transpose(0, 2, 1)
    skew *= (np.geomspace(1e-3, 1, len(skew)) / np.linalg.norm(skew, 2, axis=(1, 2)))[:, None, None]
    near = [turn[:, rng.permutation(k)] for turn in expm(skew)]
    rotations = [*near, *ortho_group.rvs(k, count - len(near), random_state=rng)]
    rows = [(mk.metrics.relative_error(Q, np.eye(k)), (factor @ Q).min()) for Q in rotations]
    return pd.DataFrame(rows, columns=["distance", "least"])


def _figure(runs: dict[str, pd.DataFrame], turns: dict[str, pd.DataFrame]) -> Figure:
    figure, (left, right) = figures.panels(2)
    for name in runs:
        left.semilogy(runs[name]["distance"], ".", label=name)
        right.semilogx(turns[name]["distance"], turns[name]["least"], ".", markersize=2, label=name)
    left.set(xlabel="random start", ylabel="distance of the solution from W")
    right.axhline(0, color="black", linewidth=0.8)
    right.set_yscale("symlog", linthresh=1e-4, linscale=0.5)
    right.set_yticks(
        [-1, -1e-2, -1e-4, 0, 1e-4, 1e-2, 1], ["-1", "-0.01", "", "0", "", "0.01", "1"]
    )
    right.set(xlabel="distance of Q from a permutation", ylabel="least entry of W Q")
    figures.legend(left)
    return figure
