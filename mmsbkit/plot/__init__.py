"""Figures of fits, drawn with matplotlib. Each function takes `ax`, or `figure`, and returns it.

A community has the same colour in every figure; `community_colours` lists them.
"""

from mmsbkit._colours import community_colours
from mmsbkit.plot._bars import memberships
from mmsbkit.plot._check import check
from mmsbkit.plot._diagnostics import convergence, k_evidence
from mmsbkit.plot._effects import effects
from mmsbkit.plot._geometry import embedding, simplex
from mmsbkit.plot._layers import flows, layers, trajectory
from mmsbkit.plot._matrices import adjacency, affinities
from mmsbkit.plot._network import network
from mmsbkit.plot._overview import overview
from mmsbkit.plot._posterior import intervals

__all__ = [
    "adjacency",
    "affinities",
    "check",
    "community_colours",
    "convergence",
    "effects",
    "embedding",
    "flows",
    "intervals",
    "k_evidence",
    "layers",
    "memberships",
    "network",
    "overview",
    "simplex",
    "trajectory",
]
