"""Random and low-discrepancy points in the open unit cube.

Any stretch of a sequence is rebuilt from integers alone, so no result depends on who computed it.
A `stream` is a tuple of integers, such as (seed, replicate); different streams are independent.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from copy import copy, deepcopy
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from stochcfd.arrays import Array, IntArray

SequenceName = Literal["sobol", "halton", "halton_rr2"]
Stream = tuple[int, ...]

# Past these the coordinates are pseudo-random, which keeps estimates unbiased. Sobol' has no more
# direction numbers; Halton's later bases exceed any usual sample count, and need large tables.
LOW_DISCREPANCY_DIMENSIONS = {"sobol": 21201, "halton": 256, "halton_rr2": 256}

_ONE_ENGINE_AT_A_TIME = threading.Lock()
_BLOCK = 64
_SOBOL_BITS = 32
_EDGE = 2.0**-53  # a point at 0 or 1 would map to an infinite normal germ


def _generator(stream: Stream) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(stream[0], spawn_key=stream[1:]))


def random_points(stream: Stream, dimension: int, indices: range) -> Array:
    """Independent uniform points. A point's first coordinates do not depend on `dimension`."""
    first, last = indices.start // _BLOCK, (indices.stop - 1) // _BLOCK
    blocks = [_generator((*stream, 0, k)).random((dimension, _BLOCK)).T for k in range(first, last + 1)]
    start = indices.start - first * _BLOCK
    return np.maximum(np.concatenate(blocks)[start : start + len(indices)], _EDGE, order="C")


def low_discrepancy_points(name: SequenceName, stream: Stream, dimension: int, indices: range) -> Array:
    """Points of a sequence, randomised anew for each stream."""
    leading = min(dimension, LOW_DISCREPANCY_DIMENSIONS[name])
    draw = {"sobol": _sobol, "halton": _halton, "halton_rr2": _shifted_halton_rr2}[name]
    points = np.clip(draw(stream, leading, indices), _EDGE, 1 - _EDGE)
    if leading < dimension:
        return np.hstack([points, random_points(stream, dimension - leading, indices)])
    return points


@lru_cache(maxsize=64)
def _fresh_engine(name: str, stream: Stream, dimension: int) -> Any:
    """Built on a thread of its own, which Ctrl-C cannot reach.

    scipy reads its Sobol' tables in a function that drops an interrupt, and then returns an engine
    whose points are all the same. Some versions also let a second thread use the half-read tables.
    """
    with _ONE_ENGINE_AT_A_TIME, ThreadPoolExecutor(1) as pool:
        return pool.submit(_build_engine, name, stream, dimension).result()


def _build_engine(name: str, stream: Stream, dimension: int) -> Any:
    from scipy.stats import qmc  # half a second to import, and only QMC needs it

    if name == "sobol":
        return qmc.Sobol(dimension, bits=_SOBOL_BITS, rng=_generator((*stream, 1)))
    return qmc.Halton(dimension, rng=_generator((*stream, 1)))


def _sobol(stream: Stream, dimension: int, indices: range) -> Array:
    """Built from the points at powers of two, since scipy's way to an index is through all before it.

    The scrambled sequence is affine in the bits of its index: x(a ⊕ b) = x(a) ⊕ x(b) ⊕ x(0).
    """
    bits = max((indices.stop - 1).bit_length(), 1)
    origin = _sobol_digits(stream, dimension, 0)
    by_bit = np.array([_sobol_digits(stream, dimension, 1 << bit) ^ origin for bit in range(bits)])
    first = np.bitwise_xor.reduce([origin, *(by_bit[k] for k in range(bits) if indices.start >> k & 1)])
    # From n − 1 to n, the bits change up to the lowest that is set in n.
    later = np.arange(indices.start + 1, indices.stop)
    changes = np.bitwise_xor.accumulate(by_bit)[np.bitwise_count(later ^ (later - 1)) - 1]
    return (np.bitwise_xor.accumulate(np.vstack([first, changes])) + 0.5) * 2.0**-_SOBOL_BITS


@lru_cache(maxsize=2048)
def _sobol_digits(stream: Stream, dimension: int, index: int) -> np.ndarray:
    engine = deepcopy(_fresh_engine("sobol", stream, dimension))
    if index:  # fast_forward(0) raises
        engine.fast_forward(index)
    return (engine.random(1)[0] * 2.0**_SOBOL_BITS).astype(np.uint32)


def _halton(stream: Stream, dimension: int, indices: range) -> Array:
    engine = copy(_fresh_engine("halton", stream, dimension))
    engine.num_generated = indices.start  # fast_forward would compute every point that it skips
    return engine.random(len(indices))


def _shifted_halton_rr2(stream: Stream, dimension: int, indices: range) -> Array:
    return (halton_rr2(dimension, np.array(indices)) + _generator((*stream, 1)).random(dimension)) % 1.0


def halton_rr2(dimension: int, indices: IntArray) -> Array:
    """Halton points with reverse-radix digit permutations (Kocis and Whiten, ACM TOMS, 1997)."""
    points = np.zeros((len(indices), dimension))
    for axis, permutation in enumerate(_rr2_permutations(dimension)):
        base, rest, place = len(permutation), indices, 1.0
        while rest.any():
            rest, digit = np.divmod(rest, base)
            place /= base
            points[:, axis] += permutation[digit] * place
    return points


@lru_cache(maxsize=4)
def _rr2_permutations(dimension: int) -> list[IntArray]:
    """For each prime base, the bit-reversed integers with those past the base struck out."""
    primes, candidate = [2], 3
    while len(primes) < dimension:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 2
    bits = primes[-1].bit_length()
    reversed_bits = np.array([int(f"{n:0{bits}b}"[::-1], 2) for n in range(2**bits)])
    return [reversed_bits[reversed_bits < prime] for prime in primes]
