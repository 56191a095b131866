"""`intervals`: how often they hold the true memberships, and their time beside the fit's."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import mmsbkit as mk
from benchmarks.common import REFERENCE_SETTINGS, print_table, seconds

SETTINGS: dict[str, dict[str, Any]] = {
    **REFERENCE_SETTINGS,
    "off-diagonal 0.2, rho = 0.1": {"B": 0.8 * np.eye(3) + 0.2, "rho": 0.1},
    "alpha0 = 5, rho = 0.1": {"alpha0": 5, "rho": 0.1},
    "n = 1,000,000, degree 20": {"n": 10**6, "rho": 6e-5},
}


def rows() -> Iterator[dict[str, Any]]:
    for name, options in SETTINGS.items():
        options = {"n": 5000, "k": 3} | options
        graph, truth = mk.simulate(**options)
        found: list[Any] = []
        fitting = seconds(lambda: found.append(mk.fit(graph, 3, progress=False)))  # noqa: B023
        spent = seconds(lambda: found.extend(mk.intervals(graph, found[0])))  # noqa: B023
        order = mk.metrics.align(found[0], truth)
        low, high = (table.to_numpy()[:, order] for table in found[1:])
        hits, small = (low <= truth.theta) & (truth.theta <= high), truth.theta < 0.05
        yield {
            "setting": name,
            "covered": f"{hits.mean():.1%}",
            "of those below 0.05": f"{hits[small].mean():.1%}",
            "time / fit": spent / fitting,
        }


if __name__ == "__main__":
    import pandas  # noqa: F401  Its import is no part of the intervals' time.

    warnings.simplefilter("ignore", mk.FitWarning)
    print_table("90% intervals at n = 5,000 and K = 3", rows())
