"""Drawing samples in independent replicates: the common ground of Monte Carlo and QMC."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.distributions import germs_from_unit_cube
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import SampleAccumulator, batch_size, batches
from stochcfd.model.batch import Model
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.model.places import greatest, place_of
from stochcfd.statistics.moments import heavy_kurtosis, is_heavy_tailed

Points = Callable[[int, int, range], Array]  # (replicate, dimension, indices) -> points of the unit cube
Batch = tuple[int, range]


def accumulate_samples(
    label: str,
    model: Model,
    points: Points,
    samples: int,
    replicates: int,
    runner: Runner,
    preview: Callable[[list[SampleAccumulator]], Estimate] | None = None,
) -> list[SampleAccumulator]:
    """One accumulator for each replicate. Sample n is point n // replicates of replicate n % replicates.

    Whole rounds of full batches come first and in the same order for any sample count, so a larger
    count continues from them, and gives the bits of a run that asked for it at once.
    """
    size = batch_size(model)
    shared = samples // (replicates * size) * size
    rounds = [(replicate, indices) for indices in batches(shared, size) for replicate in range(replicates)]
    ends = [(r, range(shared, len(range(r, samples, replicates)))) for r in range(replicates)]
    task = partial(_solve, model, points, replicates)
    accumulators = runner.fold(label, task, rounds, _merge, [SampleAccumulator()] * replicates, preview)
    last = [(replicate, indices) for replicate, indices in ends if indices]
    return runner.fold(f"{label}, up to {samples:,}", task, last, _merge, accumulators, preview)


def antithetic_points(points: Points, replicate: int, dimension: int, indices: range) -> Array:
    """Each point u of a sequence, followed by 1 − u."""
    pairs = np.repeat(
        points(replicate, dimension, range(indices.start // 2, (indices.stop + 1) // 2)), 2, axis=0
    )
    pairs[1::2] = 1 - pairs[1::2]
    return pairs[indices.start % 2 :][: len(indices)]


def heavy_tail_warnings(model: Model, accumulator: SampleAccumulator) -> list[Diagnostic]:
    name = model.main_quantity
    moments = accumulator.moments[name]
    kurtosis, variance = moments.standardised(4), moments.central(2)
    if not is_heavy_tailed(kurtosis, accumulator.solves):
        return []
    is_heavy = kurtosis > heavy_kurtosis(accumulator.solves)
    # Of the entries in doubt, the one with the most variance matters most.
    worst = greatest(np.where(is_heavy, variance, np.nan))
    where = place_of(model.axes, model.quantities[name].axes, worst)
    message = (
        f"A few extreme samples dominate the variance of {name}{f' at {where}' if where else ''} (kurtosis "
        f"{kurtosis[worst]:.0f}), so it and its error bar are probably too small there: take more samples."
    )
    if (count := np.count_nonzero(is_heavy)) > 1:
        message += (
            f" That is so at {count:,} of {is_heavy.size:,} points, and this one has the most variance."
        )
    return [Diagnostic("heavy_tail", message)]


def _solve(model: Model, points: Points, replicates: int, batch: Batch) -> tuple[int, SampleAccumulator]:
    replicate, indices = batch
    germs = germs_from_unit_cube(model.germs, points(replicate, len(model.germs), indices))
    numbers = np.array(indices) * replicates + replicate
    return replicate, SampleAccumulator.solving(model, germs, numbers).compacted()


def _merge(
    accumulators: list[SampleAccumulator], piece: tuple[int, SampleAccumulator]
) -> list[SampleAccumulator]:
    replicate, accumulator = piece
    return [
        old.merged(accumulator).compacted() if r == replicate else old for r, old in enumerate(accumulators)
    ]
