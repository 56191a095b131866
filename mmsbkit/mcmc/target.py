"""The posterior that the native sampler and the hand-off to other samplers share.

As in refinement, a model has one *side* of memberships or two, and a graph has one *direction* or
two. The first of each belongs to the rows, and the last to the columns. The priors are:

    theta_i ~ Dirichlet(alpha * exp(design_i . coefficients) + known_i)
    alpha_k ~ Exponential(1), unless it is fixed
    each row of coefficients ~ Normal(0, 1 / precision), summing to 0
    each free entry of rho B ~ Uniform(0, ceiling)
    log w_i ~ Normal(0, spread^2), and spread ~ Exponential(1)
    1 / dispersion ~ Uniform(0, 1)
    each effect of pairs, over its covariate's range ~ Normal(0, 10^2)
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy.linalg import helmert

from mmsbkit.linalg import Array, namespace, short_sum
from mmsbkit.mcmc.edges import Edges, log_likelihood, pair_rates, pair_values, row_values
from mmsbkit.mcmc.soft_cap import soft_capped
from mmsbkit.model.dyads import likelihood as dyads


class Point(NamedTuple):
    """A value of every parameter that is sampled. What a model lacks is None or empty."""

    rates: Array
    """The free entries of rho B."""
    log_excess: Array | None
    """log(dispersion - 1)."""
    log_spreads: tuple[Array, ...]
    """For each direction."""
    log_alphas: tuple[Array, ...]
    """(K,) for each side."""
    contrasts: tuple[Array | None, ...]
    """(P, K - 1) for each side: the coefficients, in an orthonormal basis of zero sums."""
    pair_effects: Array
    """Of the covariates of pairs, and lastly of any reciprocity; or None."""
    log_thetas: tuple[Array, ...]
    """(K, n) for each side."""
    log_weights: tuple[Array, ...]
    """(n,) for each direction."""


class Prior(NamedTuple):
    """Of one side's memberships."""

    alpha: Array
    """(K,) the fixed value, or the start if alpha is sampled."""
    design: Array = None
    """(P, n) covariates, or None."""
    precision: Array = None
    """(P,) of the coefficients."""
    known: Array | None = None
    """(K, n) what known labels add."""


class PairTerms(NamedTuple):
    """The likelihood of a model with effects of pairs, which then replaces that of `Edges`."""

    terms: dyads.Terms
    """Their covariates are centred on the edges' mean, so that rho and the effects move apart."""
    precision: Array
    errors: Array
    """Of the effects, roughly."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """The data and the choices that define the posterior, as a pytree."""

    edges: Edges
    priors: tuple[Prior, ...]
    ceiling: Array
    """The upper end of the rates' prior: 1, unless degree weights or counts set another scale."""
    diagonal: bool = field(metadata={"static": True})
    pairs: PairTerms | None = None

    @cached_property
    def places(self) -> np.ndarray:
        """For each entry of rho B, its place among the free ones, or -1 if it is zero."""
        k, other = (self.priors[end].alpha.shape[0] for end in (0, -1))
        if self.diagonal:
            return np.diag(np.arange(1, k + 1)) - 1
        if self.edges.kind != "undirected":
            return np.arange(k * other).reshape(k, other)
        places, upper = np.zeros((k, k), int), np.triu_indices(k)
        places[upper] = places.T[upper] = np.arange(len(upper[0]))
        return places

    def rates(self, free: Array) -> Array:
        """rho B, from its free entries."""
        return free[np.maximum(self.places, 0)] * (self.places >= 0)

    def free(self, rates: np.ndarray) -> np.ndarray:
        """The free ones among the entries of B, or of anything of its size."""
        places, first = np.unique(self.places, return_index=True)
        return rates.ravel()[first[places >= 0]]


def coefficients(contrasts: Array) -> Array:
    """(P, K), with rows that sum to 0."""
    return contrasts @ helmert(contrasts.shape[1] + 1).astype(contrasts.dtype)


def node_alphas(priors: tuple[Prior, ...], point: Point) -> list[Array]:
    """For each side, its nodes' Dirichlet parameters: (K, n), or (K, 1) if all have the same."""
    xp, found = namespace(priors, point), []
    for side, (prior, contrasts) in enumerate(zip(priors, point.contrasts)):
        alpha = (xp.exp(point.log_alphas[side]) if point.log_alphas else prior.alpha)[:, None]
        if contrasts is not None:
            alpha = alpha * xp.exp(coefficients(contrasts).T @ prior.design)
        found.append(alpha if prior.known is None else alpha + prior.known)
    return found


def factors(target: Target, point: Point) -> tuple[Array, Array, Array, Array | None]:
    """What the likelihood takes: x, rho B, z, and the dispersion less 1."""
    x, z = (
        jnp.exp(point.log_thetas[end] + (point.log_weights[end] if point.log_weights else 0))
        for end in (0, -1)
    )
    excess = None if point.log_excess is None else jnp.exp(point.log_excess)
    return x, target.rates(point.rates), z, excess


def likelihood(target: Target, point: Point) -> Array:
    """The log likelihood, for its gradient."""
    if target.pairs is None:
        return log_likelihood(target.edges, *factors(target, point))
    return likelihood_rows(target, point).sum()


def likelihood_rows(target: Target, point: Point) -> Array:
    """(n,) each row's share of it."""
    if target.pairs is None:
        return row_values(target.edges, *factors(target, point))
    return dyads.row_values(target.pairs.terms, *_with_effects(target, point, 1.0))


def likelihood_at(target: Target, point: Point, pairs: dyads.Pairs, scale: Array) -> Array:
    """That of each of some pairs given the others, with all rates times `scale`."""
    if target.pairs is not None:
        return dyads.pair_values(pairs, *_with_effects(target, point, scale))[0]
    x, rates, z, excess = factors(target, point)
    means = scale * pair_rates(rates.T @ x, z, pairs.rows, pairs.columns)
    return pair_values(target.edges, means, pairs.entries, excess)


def _with_effects(target: Target, point: Point, scale: Array) -> tuple[Any, ...]:
    x, rates, z, excess = factors(target, point)
    effects = jnp.pad(point.pair_effects, (1, 0))
    return scale * rates.T @ x, z, effects, excess, lambda means: soft_capped(means)[0]


def prior_terms(target: Target, point: Point) -> list[Array]:
    """Arrays that add up to the log prior density of a Point, with theta in log ratios.

    They are left apart because float32 keeps the changes of the terms, but not that of their sum.
    """
    terms = []
    sides = zip(target.priors, node_alphas(target.priors, point), point.log_thetas, point.contrasts)
    for prior, alpha, log_theta, contrasts in sides:
        rows = short_sum(alpha * log_theta, axis=0)
        if point.log_alphas or contrasts is not None:
            logs = gammaln(jnp.concatenate([short_sum(alpha, axis=0), alpha]))
            rows += logs[:1] - short_sum(logs[1:], axis=0)
        terms.append(rows)
        if contrasts is not None:
            terms.append(-prior.precision[:, None] * contrasts**2 / 2)
    for log_weights, log_spread in zip(point.log_weights, point.log_spreads):
        terms.append(-((log_weights * jnp.exp(-log_spread)) ** 2) / 2 - log_spread)
    terms += [logs - jnp.exp(logs) for logs in (*point.log_spreads, *point.log_alphas)]
    if point.log_excess is not None:
        terms.append(point.log_excess - 2 * jax.nn.softplus(point.log_excess))
    if target.pairs is not None:
        terms.append(-target.pairs.precision * point.pair_effects**2 / 2)
    return terms
