"""The claim that USVT finds K once the mean degree passes ten."""

import warnings

import pandas as pd

import mmsbkit as mk
from paper_checks.context import Context
from paper_checks.outcome import Finding, Outcome, empirical_verdict

SOURCE = "Section 5.2, Estimating K"
CLAIM = "On simulated graphs with a mean degree above ten, USVT estimates K correctly."
MEASURE = """The share of 10 draws in which `select_k` returns 3, at n = 5,000, B = I and
    alpha0 = 1, by USVT and by the default."""
RULE = "USVT is right in at least 90% of the draws at every mean degree above ten."


def choices(n: int, degree: float, seed: int) -> dict[str, float]:
    graph, _ = mk.simulate(n, 3, rho=3 * degree / n, seed=seed)
    with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
        found = {
            method: mk.select_k(graph, method=method, seed=seed).k for method in ("usvt", "levels")
        }
    return {"mean degree": degree, **found}


def judge(right: pd.Series) -> list[Finding]:
    return [
        Finding(f"USVT is right at mean degree {degree}", f"{share:.0%}", bool(share >= 0.9))
        for degree, share in right[right.index > 10].items()
    ]


def run(context: Context) -> Outcome:
    n, degrees, draws = (
        (800, (12, 80), 3) if context.quick else (5000, (8, 12, 20, 40, 80, 160), 10)
    )
    cells = [
        {"n": n, "degree": degree, "seed": seed} for degree in degrees for seed in range(draws)
    ]
    found = pd.DataFrame(context.cells(choices, cells)).set_index("mean degree")
    right = (found == 3).groupby(level=0).mean()
    table = right.add_suffix(", share right").join(
        found["usvt"].groupby(level=0).median().rename("usvt, median K")
    )
    findings = judge(right["usvt"])
    summary = f"Right at {sum(f.met for f in findings)} of {len(findings)} mean degrees above ten."
    return Outcome(
        empirical_verdict(findings), summary, findings, tables={"Choice of K": table.reset_index()}
    )
