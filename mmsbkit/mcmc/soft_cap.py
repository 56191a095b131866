"""The probability of an edge in a posterior with degree weights, which can lift a rate past 1."""

from mmsbkit.linalg import Array, namespace

_KNEE = 0.8
"""From this rate on, the probability is capped softly, to stay below 1."""


def soft_capped(rates: Array) -> tuple[Array, Array, Array]:
    """P, 1 - P, and 1 - P over the slope of P in the rate. That slope is continuous at the knee."""
    xp = namespace(rates)
    room = 1 - _KNEE + xp.abs(rates - _KNEE)
    absent = xp.where(rates > _KNEE, (1 - _KNEE) ** 2 / room, room)
    return xp.where(rates > _KNEE, 1 - absent, rates), absent, room
