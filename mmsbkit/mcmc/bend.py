"""The probability of an edge in a posterior with degree weights, which can lift a rate past 1."""

from mmsbkit.linalg import Array, namespace

_BEND = 0.8
"""From this rate on, the probability bends away to stay below 1."""


def bent_chances(rates: Array) -> tuple[Array, Array, Array]:
    """P, 1 - P, and 1 - P over the slope of P in the rate. That slope is continuous at the bend."""
    xp = namespace(rates)
    room = 1 - _BEND + xp.abs(rates - _BEND)
    absent = xp.where(rates > _BEND, (1 - _BEND) ** 2 / room, room)
    return xp.where(rates > _BEND, 1 - absent, rates), absent, room
