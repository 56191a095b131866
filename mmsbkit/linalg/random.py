"""Random draws that are the same on both back ends, so that one seed gives one answer on each.

A key is two 32-bit words, and draw i is a hash of the key and i. That is good enough for starts,
splits and batches, and compiles in a fraction of the time of JAX's generator, which MCMC uses.
"""

import math

import numpy as np

from mmsbkit.linalg.arrays import Array, float_dtype, namespace

_GOLDEN = np.uint32(0x9E3779B9)


def _mix(x: Array) -> Array:
    """A bijection in which each bit flips half of the others, with Wellons's constants."""
    x = (x ^ (x >> 16)) * np.uint32(0x7FEB352D)
    x = (x ^ (x >> 15)) * np.uint32(0x846CA68B)
    return x ^ (x >> 16)


def bits(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform 32-bit words."""
    offset = _mix(key[:1] + _GOLDEN) ^ _mix(key[1:] - _GOLDEN)
    counter = namespace(key).arange(math.prod(shape), dtype=np.uint32)
    return _mix(_mix(counter * _GOLDEN + offset) ^ (key[:1] * _GOLDEN + key[1:])).reshape(shape)


def split(key: Array, count: int = 2) -> Array:
    """(count, 2) new keys."""
    return bits(~key, (count, 2))


def fold_in(key: Array, number: Array) -> Array:
    """A new key for each whole number."""
    return bits(_mix(key) ^ namespace(key).asarray(number).astype(np.uint32), (2,))


def uniform(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """Draws from the open interval (0, 1)."""
    return ((bits(key, shape) >> 9).astype(float_dtype()) + 0.5) / 2**23


def below(key: Array, shape: tuple[int, ...], limit: Array) -> Array:
    """Whole numbers from 0 to `limit` - 1. Their chances differ by at most limit / 2^32."""
    return (bits(key, shape) % namespace(key).asarray(limit, np.uint32)).astype(np.int32)


def choice(key: Array, odds: Array) -> Array:
    """An index, drawn in proportion to `odds`."""
    totals = odds.cumsum()
    return (totals >= uniform(key) * totals[-1]).argmax()
