"""The steps of `fit`, on one graph with one k."""

from functools import cached_property
from typing import Any, NamedTuple

from mmsbkit._checks import Seed, as_key
from mmsbkit.estimators.steps import refining, starts
from mmsbkit.estimators.steps.node_priors import PREFIXES, NodePriors
from mmsbkit.estimators.steps.problem import Problem, tamed
from mmsbkit.estimators.steps.starts import Start
from mmsbkit.estimators.steps.texture import Texture
from mmsbkit.model.params import AnyParams, targets
from mmsbkit.result.doubts import corner_doubts, eigenvalue_doubts, is_near_noise, spectral_doubts
from mmsbkit.spectral.selection.bethe_hessian import bethe_hessian


class Refined(NamedTuple):
    start: Start
    params: AnyParams
    info: dict[str, Any]
    """Diagnostics of both the start and the steps."""


class Fitting:
    def __init__(
        self,
        problem: Problem,
        k: int | tuple[int, int],
        priors: NodePriors,
        structure: str,
        seed: Seed,
        progress: bool | None,
    ) -> None:
        self.problem, self.k, self.ks = problem, k, k if isinstance(k, tuple) else (k,)
        self.priors, self.structure, self.seed, self.progress = priors, structure, seed, progress
        self.texture = Texture(problem, max(self.ks), len(self.ks) == 2, seed)
        priors.check(self.ks)

    @cached_property
    def _tamed(self) -> Problem:
        return tamed(self.problem, max(self.ks))

    @cached_property
    def geonmf(self) -> Start:
        return starts.geonmf_start(self._tamed, self.k, self.seed)

    @cached_property
    def votes(self) -> Start:
        return starts.consensus_start(self.texture, self.k, self.priors)

    def geonmf_is_doubtful(self) -> bool:
        graph, info = self._tamed.graph, self.geonmf.info
        doubts = spectral_doubts(graph, info, self.geonmf.repelling)
        return bool(doubts) or is_near_noise(graph, info["eigenvalues"])

    def better_start(self) -> Start:
        geonmf, votes = self.geonmf, self.votes
        if not starts.tells_more(self.texture, geonmf.params, votes.params):
            return votes
        # Groups that attract may lean, whichever start found them.
        attract = starts.share_within(self.texture, geonmf.params) > 1 / 2
        return geonmf._replace(has_gap=votes.has_gap or not attract)

    def refine(self, start: Start, weighted: bool) -> Refined:
        problem, priors, structure = self.problem, self.priors, self.structure
        given, voted = start, start.method != "geonmf"
        start, priors.known = starts.labelled(start, priors.known)
        stage = refining.first_stage(problem, start.params, start.uninformed, weighted, structure)
        stage = priors.begin(stage)
        if weighted and not start.has_gap:
            stages = refining.real_steps(self.texture, stage, priors, start.params, structure)
        else:
            stages = refining.model_steps(problem, stage, priors, self.seed, structure)
        params, info = refining.run(
            problem, stage, stages, priors, structure, self.progress, texture=self.texture
        )
        info = {name: start.info[name] for name in refining.INHERITED if name in start.info} | info
        if voted or any(priors.known):  # Then no corners stand for these communities.
            for prefix, theta, _ in zip(PREFIXES, (params.theta, targets(params)[0]), self.ks):
                info[f"{prefix}pure_nodes"] = theta.argmax(axis=0)
        return Refined(given, params, info)

    def needs_a_second_look(self, result: Refined) -> bool:
        """Even degrees do not prove the model: it may still leave short cycles unexplained.

        A gap in the spectrum vouches for GeoNMF, unless a few heavy weights may have led it astray.
        """
        if not (result.info["finished"] and self.texture.closure(result.params)):
            return False
        distrusted = not self.votes.has_gap or self.problem.unit is not None
        return distrusted and self.better_start() is self.votes

    def second_look(self) -> Refined:
        """From the votes. Only the lean needs weights, whose Poisson form blurs near-cliques."""
        result = self.refine(self.votes, weighted=True)
        if result.info["closure"] or not result.info["finished"] or self.problem.unit is not None:
            return result
        return self.refine(self.votes, weighted=False)

    def may_hide_repulsion(self, result: Refined) -> bool:
        """Votes only find groups that attract. With no gap and no lean, others may do better."""
        start, _, info = result
        explained = start.has_gap or info["closure"]
        return info["finished"] and not (explained or self.texture.separate)

    def with_repulsion(self, result: Refined) -> Refined:
        """The result or, if it tells more, one from the negative eigenvalues too."""
        if (start := starts.repelling_votes(self.texture, self.ks[0])) is None:
            return result
        other = self.refine(start, result.info["degree_corrected"])
        return other if starts.tells_more(self.texture, other.params, result.params) else result

    def doubts(self, start: Start, chosen: bool) -> list[str]:
        """What GeoNMF's spectrum says against k, and its corners if they were the `start`."""
        (graph, backend, _), info, k = self._tamed, self.geonmf.info, min(self.ks)
        doubts = eigenvalue_doubts(graph, info, self.geonmf.repelling)
        if start.method == "geonmf":
            return doubts + corner_doubts(info)
        # Hubs raise the adjacency's noise level, but not the Bethe Hessian's.
        if doubts and (chosen or bethe_hessian(graph, backend, as_key(self.seed), k).k >= k):
            return []
        return doubts
