"""The native sampler against BlackJAX NUTS on one posterior: n = 500, K = 3, B = I, rho = 0.3."""

import time
from typing import Any

import blackjax
import jax
import numpy as np

import mmsbkit as mk
from benchmarks.common import print_table
from mmsbkit.result.draws import import_arviz, to_arviz
from paper_checks.timing import timed


def nuts(graph: mk.Graph, fit: mk.Fit) -> Any:
    """One chain of 300 warm-up steps and 500 draws."""
    log_density, position, to_params = mk.unconstrained_posterior(graph, fit)

    @jax.jit
    def run(log_density: Any, key: jax.Array) -> mk.Params:
        (state, tuned), _ = blackjax.window_adaptation(blackjax.nuts, log_density).run(
            key, position, 300
        )
        kernel = blackjax.nuts(log_density, **tuned)

        def draw(state: Any, key: jax.Array) -> tuple[Any, mk.Params]:
            state = kernel.step(key, state)[0]
            return state, to_params(state.position)

        return jax.lax.scan(draw, state, jax.random.split(key, 500))[1]

    theta, B, rho, _ = jax.device_get(run(log_density, jax.random.key(0)))
    return to_arviz(graph.nodes, theta[None], (rho[:, None, None] * B)[None], attrs={})


def describe(
    name: str, idata: Any, seconds: float, fit: mk.Fit, truth: mk.Params
) -> dict[str, Any]:
    import xarray as xr

    posterior, az = idata.posterior, import_arviz()
    diagonal = np.diagonal(posterior["B"].to_numpy(), axis1=-2, axis2=-1)
    data = xr.Dataset(
        {
            "theta": posterior["theta"],
            "rho": posterior["rho"],
            "B": (("chain", "draw", "community"), diagonal),
        }
    )
    low, high = np.quantile(posterior["theta"], [0.05, 0.95], axis=(0, 1))[
        ..., mk.metrics.align(fit, truth)
    ]
    ess, rhat = az.ess(data), az.rhat(data) if data.sizes["chain"] > 1 else None
    return {
        "sampler": name,
        "seconds": seconds,
        "ESS/s, median theta": float(ess["theta"].median()) / seconds,
        "ESS/s, slowest B": float(ess["B"].min()) / seconds,
        "90% coverage": f"{np.mean((low <= truth.theta) & (truth.theta <= high)):.1%}",
        "R-hat: B, rho, 99% of theta": ""
        if rhat is None
        else ", ".join(
            f"{float(x):.3f}" for x in (rhat["B"].max(), rhat["rho"], rhat["theta"].quantile(0.99))
        ),
    }


def main() -> None:
    graph, truth = mk.simulate(500, 3, rho=0.3)
    fit = mk.fit(graph, 3, progress=False)
    ours, _, compiling = timed(lambda: mk.sample_posterior(graph, fit, progress=False))
    start = time.perf_counter()
    mk.sample_posterior(graph, fit, progress=False)
    rows = [describe("sample_posterior, 4 chains", ours, time.perf_counter() - start, fit, truth)]
    rows.append(describe("NUTS, 1 chain", *timed(lambda: nuts(graph, fit))[:2], fit, truth))
    ratios = {
        name: rows[0][name] / rows[1][name] if name.startswith("ESS") else "" for name in rows[0]
    }
    print_table(
        "Sampling: warm-up included, compilation not", [*rows, ratios | {"sampler": "ratio"}]
    )
    print(f"\nsample_posterior compiles for {compiling:.1f} s.")


if __name__ == "__main__":
    main()
