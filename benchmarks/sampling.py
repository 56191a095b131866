"""The native sampler at n = 500 and K = 3: against BlackJAX NUTS, and on harder models."""

from typing import Any

import blackjax
import jax
import numpy as np

import mmsbkit as mk
from benchmarks.common import print_table
from mmsbkit.result.draws import import_arviz, to_arviz
from paper_checks.timing import timed

SETTINGS: dict[str, dict[str, Any]] = {
    "full B (0.2 off the diagonal), rho = 0.5": {"B": 0.8 * np.eye(3) + 0.2, "rho": 0.5},
    "full B, rho = 0.3": {"B": 0.8 * np.eye(3) + 0.2, "rho": 0.3},
    "degree weights from 0.4 to 1.6, rho = 0.3": {
        "degree_weights": np.random.default_rng(0).uniform(0.4, 1.6, 500),
        "rho": 0.3,
    },
}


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


def effective_draws(posterior: Any) -> dict[str, float]:
    """Of the median membership, and of the slowest of the parameters that nodes share."""
    shared = posterior.drop_dims("node").assign(rates=posterior["rho"] * posterior["B"])
    az = import_arviz()
    return {
        "median theta": float(az.ess(posterior[["theta"]])["theta"].median()),
        "slowest shared": float(az.ess(shared).min().to_array().min()),
    }


def coverage(posterior: Any, truth: mk.Params) -> float:
    theta = posterior["theta"].to_numpy()
    order = mk.metrics.align(theta.mean(axis=(0, 1)), truth)
    low, high = np.quantile(theta, [0.05, 0.95], axis=(0, 1))[..., order]
    return float(np.mean((low <= truth.theta) & (truth.theta <= high)))


def against_nuts() -> None:
    graph, truth = mk.simulate(500, 3, rho=0.3)
    fit = mk.fit(graph, 3, progress=False)
    compiling = timed(lambda: mk.sample_posterior(graph, fit, progress=False)).compiling
    rows: list[dict[str, Any]] = []
    for name, run in (
        ("sample_posterior, 4 chains", lambda: mk.sample_posterior(graph, fit, progress=False)),
        ("NUTS, 1 chain", lambda: nuts(graph, fit)),
    ):
        idata, seconds, _ = timed(run)
        rates = {f"ESS/s, {of}": n / seconds for of, n in effective_draws(idata.posterior).items()}
        covered = f"{coverage(idata.posterior, truth):.1%}"
        rows.append({"sampler": name, "seconds": seconds, **rates, "90% intervals cover": covered})
    ratios = {name: rows[0][name] / rows[1][name] if "ESS" in name else "" for name in rows[0]}
    title = "B = I, rho = 0.3: warm-up included, compilation not"
    print_table(title, [*rows, ratios | {"sampler": "ratio"}])
    print(f"\nsample_posterior compiles for {compiling:.1f} s.")


def with_defaults(name: str, graphs: int = 5) -> dict[str, Any]:
    results = []
    for seed in range(graphs):
        graph, truth = mk.simulate(500, 3, seed=seed, **SETTINGS[name])
        posterior = mk.sample_posterior(graph, 3, progress=False).posterior
        slowest = effective_draws(posterior.isel(node=[0]))["slowest shared"]
        results.append((slowest, coverage(posterior, truth), posterior.attrs["converged"]))
    slowest, covered, converged = np.transpose(results)
    return {
        "model": name,
        "ESS, slowest shared": f"{slowest.min():,.0f} to {slowest.max():,.0f}",
        "90% intervals cover": f"{covered.mean():.1%} ({covered.min():.1%} to {covered.max():.1%})",
        "converged": f"{converged.sum():.0f} of {graphs}",
    }


if __name__ == "__main__":
    against_nuts()
    print_table("2,000 draws with the defaults, on several graphs", map(with_defaults, SETTINGS))
