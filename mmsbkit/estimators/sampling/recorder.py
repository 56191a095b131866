"""Keeps the chains' draws in the user's terms, judges them, and hands them to ArviZ."""

from typing import Any

import numpy as np

from mmsbkit._warnings import warn
from mmsbkit.estimators.sampling import modes
from mmsbkit.estimators.sampling.posterior import Posterior
from mmsbkit.graph.graph import kind_of
from mmsbkit.linalg import best_assignment
from mmsbkit.mcmc.chain import Info
from mmsbkit.mcmc.target import Point, coefficients
from mmsbkit.mcmc.trajectory import Draw
from mmsbkit.model.dyads.design import RECIPROCITY
from mmsbkit.procedure.node_priors import PREFIXES
from mmsbkit.result.draws import RHAT_LIMIT, to_arviz, worst_rhat
from mmsbkit.result.pairs import PairSample, offsets

_WEIGHTS = ("degree_weights", "target_weights")
_FEWEST = 10
_NOTABLE_DRIFT = 0.1
"""The share of a node's membership that must move, on average, before anyone would mind."""
_NEAR_CEILING, _OFTEN = 0.9, 0.02
"""A rate that only its prior bounds is this close to the prior's end in a tenth of the draws."""


class Recorder:
    """Room for all draws. Each chain writes only its own part, so threads need no lock."""

    def __init__(
        self,
        posterior: Posterior,
        kept: tuple[np.ndarray, np.ndarray],
        pairs: PairSample,
        shape: tuple[int, int],
    ) -> None:
        self._posterior, self._kept, self._pairs = posterior, kept, pairs
        self._fitted = [np.exp(logs) for logs in posterior.start.log_thetas]
        self.variables = {
            name: np.empty(shape + value.shape, value.dtype)
            for name, value in self._describe(posterior.start)[0].items()
        }
        self._stats = np.empty((*shape, 1 + len(Info._fields)))
        # Offsets would drown the small changes of a non-edge in float32.
        dtype = posterior.start.rates.dtype if pairs.whole else float
        self._pointwise = np.empty((*shape, len(pairs.rows)), dtype)
        self._moves = [np.zeros((shape[0], *theta.shape)) for theta in self._fitted]
        self._squares = np.zeros(shape[0])
        self._near_ceiling = np.zeros(shape[0], int)
        self.counts = np.zeros(shape[0], int)

    def add(self, chain: int, draw: Draw, info: Info) -> None:
        slot, (variables, thetas) = (chain, self.counts[chain]), self._describe(draw.point)
        for name, value in variables.items():
            self.variables[name][slot] = value
        self._stats[slot], self._pointwise[slot] = (draw.log_likelihood, *info), draw.pairs
        for moves, theta, fitted in zip(self._moves, thetas, self._fitted):
            moves[chain] += theta - fitted
            self._squares[chain] += np.sum((theta - fitted) ** 2)
        ceiling = self._posterior.target.ceiling
        self._near_ceiling[chain] += draw.point.rates.max() > _NEAR_CEILING * ceiling
        self.counts[chain] += 1

    def _describe(self, point: Point) -> tuple[dict[str, np.ndarray], list[np.ndarray]]:
        """One draw's variables and all its memberships, with communities in the fit's order."""
        posterior, thetas = self._posterior, [np.exp(logs) for logs in point.log_thetas]
        orders = self._orders(thetas)
        thetas = [theta[order] for theta, order in zip(thetas, orders)]
        rates = posterior.target.rates(point.rates)[orders[0]][:, orders[-1]] * posterior.unit
        rates = rates * posterior.design_effect
        found = {}
        for side, (prefix, order) in enumerate(zip(PREFIXES, orders)):
            found[f"{prefix}theta"] = thetas[side].T[self._kept[side]]
            if point.log_alphas:
                found[f"{prefix}alpha"] = np.exp(point.log_alphas[side])[order]
            if (contrasts := point.contrasts[side]) is not None:
                to_effects = posterior.covariates[side]["to_effects"]
                found[f"{prefix}effects"] = to_effects @ coefficients(contrasts)[:, order]
        # Only the prior parts the weights' common scale from rho, so they get a mean of 1.
        for end, weights in enumerate(map(np.exp, point.log_weights)):
            found[_WEIGHTS[end]] = weights[self._kept[end]] / weights.mean()
            found[f"{PREFIXES[end]}degree_spread"] = np.exp(point.log_spreads[end])
            rates = rates * weights.mean() ** (2 // len(point.log_weights))
        if point.log_excess is not None:
            found["dispersion"] = 1 + np.exp(point.log_excess)
        if point.pair_effects is not None:
            found["pair_effects"] = point.pair_effects
            rates = rates.astype(float) * posterior.at_zero(point.pair_effects)
        return found | {"rates": rates}, thetas

    def _orders(self, thetas: list[np.ndarray]) -> list[np.ndarray]:
        target = self._posterior.target
        overlaps = [fitted @ theta.T for fitted, theta in zip(self._fitted, thetas)]
        named = [prior.known is not None for prior in target.priors]
        if target.diagonal:  # It ties the two sides' communities together.
            overlaps, named = [sum(overlaps)] * len(thetas), [any(named)] * len(thetas)
        return [
            np.arange(len(overlap)) if fixed else best_assignment(overlap)
            for overlap, fixed in zip(overlaps, named)
        ]

    def result(self, attrs: dict[str, Any]) -> Any:
        """The draws that all chains have made, as ArviZ data. Finished chains are also judged."""
        posterior, made = self._posterior, self.counts.min()
        variables = {name: values[:, :made] for name, values in self.variables.items()}
        drift, unusual = self._drift()
        found = modes.among(self._moves[0] / self.counts[:, None, None] + self._fitted[0])
        attrs |= {
            "converged": int(attrs["finished"] and self._converged(found)),
            "modes": found.labels,
            "structure": "diagonal" if posterior.target.diagonal else "full",
            "kind": kind_of(posterior.graph),
            "unit": posterior.unit,
            "drift": drift,
            "design_effect": posterior.design_effect,
        }
        if attrs["finished"]:
            self._warn(drift, unusual)
        for prefix, prior in zip(PREFIXES, posterior.target.priors):
            draws = variables.get(f"{prefix}alpha", prior.alpha[None, None])
            attrs[f"{prefix}alpha"] = draws.mean(axis=(0, 1))

        dtypes = dict.fromkeys(("log_likelihood", *Info._fields), posterior.start.rates.dtype)
        dtypes |= {"n_steps": np.dtype(int), "diverging": np.dtype(bool)}
        columns = np.moveaxis(self._stats[:, :made], -1, 0)
        stats = {name: part.astype(dtype) for (name, dtype), part in zip(dtypes.items(), columns)}
        stats["rate_acceptance"] = stats["acceptance_rate"]
        return to_arviz(
            posterior.graph.nodes[self._kept[0]],
            labels=self._labels(),
            stats=stats,
            pointwise=self._scaled(made, columns[0].mean()) if len(self._pairs.rows) else None,
            attrs=attrs,
            **variables,
        )

    def _warn(self, drift: float, unusual: bool) -> None:
        """Of draws that have left their fit, and of rates that an arbitrary ceiling cuts off."""
        start = self._posterior.start
        if unusual and drift > _NOTABLE_DRIFT:
            warn(
                f"the draws have left the fit that started them: {drift:.0%} of a node's "
                "membership has moved, on average. Read the communities from the draws"
            )
        arbitrary = start.log_weights or start.log_excess is not None
        if arbitrary and self._near_ceiling.sum() > _OFTEN * self.counts.sum():
            warn(
                "the largest entry of rho B reaches the end of its prior, as when a community is a "
                "clique or all but empty. So rho and the scale of B depend on where that end is: "
                "report the other entries of rho * B instead"
            )

    def _converged(self, found: modes.Modes) -> bool:
        if (made := self.counts.min()) < _FEWEST:
            warn(f"{made} draws are too few to judge whether the chains have converged")
            return False
        if (worst := self.rhat()) > RHAT_LIMIT:
            means = self._stats[:, :made, 0].mean(axis=1)
            advice = found.in_words(self._posterior.graph.nodes, means)
            warn(f"the chains have not converged: R-hat reaches {worst:.2f}. {advice}")
        return worst <= RHAT_LIMIT

    def rhat(self) -> float:
        """The worst, over the draws that all chains have made."""
        variables = {
            name: values[:, : self.counts.min()] for name, values in self.variables.items()
        }
        lead = variables["rates"].shape[:2]
        rows = [variables[name] for name in ("theta", "target_theta") if name in variables]
        shared = [
            values.reshape(*lead, -1)
            for name, values in variables.items()
            if not name.endswith(("theta", "weights", "rates"))
            and not (name.endswith("effects") and values.shape[3:] == (1,))
        ]
        entries = self._posterior.target.free(np.arange(variables["rates"][0, 0].size))
        shared.append(variables["rates"].reshape(*lead, -1)[..., entries])
        return worst_rhat(rows, np.concatenate(shared, axis=-1))

    def _drift(self) -> tuple[float, bool]:
        """The share of membership that has moved, and whether the mean of the draws is further
        from the fit than from a typical draw."""
        means = [moves.sum(axis=0) / self.counts.sum() for moves in self._moves]
        moved = np.concatenate([np.abs(mean).sum(axis=0) / 2 for mean in means]).mean()
        bias = sum(np.sum(mean**2) for mean in means)
        return float(moved), bool(bias > self._squares.sum() / self.counts.sum() - bias)

    def _labels(self) -> dict[str, Any]:
        posterior, labels = self._posterior, {}
        if {"target_theta", "target_weights"} & set(self.variables):
            labels["target_node"] = posterior.graph.target_nodes[self._kept[1]]
        for prefix, covariates in zip(PREFIXES, posterior.covariates):
            if covariates is not None:
                labels[f"{prefix}covariate"] = covariates["names"]
        for dim, names in zip(("community", "other_community"), posterior.community_names):
            if names is not None:
                labels[dim] = names
        return labels | ({"pair_covariate": posterior.effects} if posterior.effects else {})

    def _scaled(self, made: int, total: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        pairs, graph, values = self._pairs, self._posterior.graph, self._pointwise[:, :made]
        # The total may be of a tempered graph, or of whole dyads.
        if self._posterior.design_effect != 1 or RECIPROCITY in self._posterior.effects:
            total = values.mean(axis=(0, 1)) @ pairs.weights
        added = np.zeros(len(pairs.rows)) if pairs.whole else offsets(pairs, values, total)
        values += added
        return values, {
            "source": graph.nodes[pairs.rows],
            "target": graph.target_nodes[pairs.columns],
            "observed": pairs.entries * self._posterior.unit,
            "stands_for": pairs.weights,
            "offset": added,
        }
