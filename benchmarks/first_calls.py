"""First calls in a fresh process: figures and scores beside `import jax`, and svi's compilation
beside the first release's. The release is taken from the checkout's history.
"""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from typing import Any

from benchmarks.common import ROOT, first_call, fresh, print_table

_RELEASE = "82489cc"
_PRESENTING = """
import io, warnings, matplotlib.pyplot, networkx, scipy.optimize, mmsbkit as mk
warnings.simplefilter("ignore")
graph, truth = mk.simulate(3000, 10, alpha0=0.2, rho=0.02)
held = mk.hold_out(graph)
fit = mk.refine(held.train, mk.geonmf(held.train, 10))
mk.plot, mk.metrics
"""
_CALLS = [
    *(f"mk.plot.{name}(fit)" for name in ("memberships", "simplex", "embedding", "affinities")),
    *(f"mk.plot.{name}(graph, fit)" for name in ("adjacency", "network", "overview")),
    *(f"mk.metrics.{name}(fit, truth)" for name in ("average_precision", "overlapping_nmi")),
    *(f"mk.metrics.{name}(fit, truth)" for name in ("relative_error", "rank_correlation")),
    "mk.metrics.link_prediction(fit, held)",
]
_SVI = """
import warnings, jax, mmsbkit as mk
warnings.simplefilter("ignore")
graph, spent = mk.simulate({n}, 3, rho={rho})[0], []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, seconds, **_: spent.append(seconds * ("backend_compile" in event))
)
mk.svi(graph, 3, max_passes=20, progress=False)
print(sum(spent))
"""


def presenting() -> Iterator[dict[str, Any]]:
    reference = min(first_call("import jax") for _ in range(2))
    for call in _CALLS:
        seconds = first_call(call, _PRESENTING)
        yield {"call": f"`{call}`", "seconds": seconds, "/ import jax": seconds / reference}


def compiling() -> Iterator[dict[str, Any]]:
    archive = subprocess.check_output(["git", "archive", _RELEASE, "mmsbkit"], cwd=ROOT)
    with (
        tempfile.TemporaryDirectory() as released,
        tarfile.open(fileobj=io.BytesIO(archive)) as tar,
    ):
        tar.extractall(released, filter="data")
        for n, rho in ((100, 0.5), (5000, 0.02)):
            now, then = (fresh(_SVI.format(n=n, rho=rho), place) for place in (ROOT, released))
            yield {"nodes": n, "seconds": now, "released": then, "ratio": now / then}


if __name__ == "__main__":
    print_table("First figures and scores: 3,000 nodes, 9,000 edges, K = 10", presenting())
    print_table("Compilation in a first svi", compiling())
