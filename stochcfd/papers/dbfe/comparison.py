"""An expansion beside direct solves of the same germs, measured as the paper measures it."""

import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.basis import total_degree_basis
from stochcfd.experiment.realisations import model_of, rebuild
from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.methods.gibbs import GibbsRemoval
from stochcfd.methods.qmc import QuasiMonteCarlo
from stochcfd.results.result import Result
from stochcfd.spec.document import Document

BAND = (0.05, 0.95)
AWAY = 0.3  # from the shock

OUR_REMOVAL = GibbsRemoval.model_validate({})
PAPER_REMOVAL = GibbsRemoval(
    locator="zero_crossing", weight_exponent=7, terms=7, whole_sides=True, chaos_projection=True
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Profiles of u at the last time, one sample to a row."""

    x: Array
    solved: Array
    plain: Array
    chaos: Array  # the basis at the samples' germs

    def treated(self, removal: GibbsRemoval) -> Array:
        return removal.applied(self.plain, self.chaos).profiles

    def error(self, profiles: Array) -> Array:
        """The paper's (4.7): E ∫ |error| dx / E ∫ |u| dx, over the two cells beside each node."""
        wrong, whole = (
            np.convolve(np.abs(values).mean(axis=0), [0.5, 1, 0.5], "same")
            for values in (profiles - self.solved, self.solved)
        )
        return wrong / whole

    def error_at_shock(self, profiles: Array) -> float:
        return float(np.interp(0.0, self.x, self.error(profiles)))

    def error_away(self, profiles: Array) -> float:
        return float(self.error(profiles)[np.abs(self.x) > AWAY - 1e-9].mean())

    def overshoot(self, profiles: Array) -> float:
        """How far the 90% band reaches beyond the extremes of the true one."""
        band, true = (np.quantile(values, BAND, axis=0) for values in (profiles, self.solved))
        return float(max(band.max() - true.max(), true.min() - band.min()))


@lru_cache(maxsize=8)
def compared(result: Result) -> Comparison:
    """For a run of dbfe, on its own samples; for one of gpc on one element, on 2,048."""
    model, method = model_of(result), result.spec["method"]
    sampling = {"samples": method.get("samples", 2048), "seed": method.get("seed", 0)}
    germs = QuasiMonteCarlo.model_validate(sampling).sample_germs(model)
    chaos = total_degree_basis(model.germs, method["order"])(germs)
    if method["type"] == "dbfe":
        plain = rebuild(result, germs)["u"][:, -1]
    else:
        plain = chaos @ result["u_coefficients"][0, :, -1]
    return Comparison(result["x"], model.solve(germs).values["u"][:, -1], plain, chaos)


@lru_cache(maxsize=16)
def cpu_seconds(result: Result, with_gibbs_removal: bool = False) -> float:
    """The cost of running a result's spec again on one worker, without the solves that only check it."""
    changes: dict[str, object] = {"method.gibbs_removal": True} if with_gibbs_removal else {}
    if "check_solves" in result.spec["method"]:
        changes["method.check_solves"] = 0
    experiment = prepare(Document.from_mapping(result.spec).with_overrides(changes))
    times: list[float] = []
    while len(times) < 2 and sum(times) < 2:  # a short run is repeated: the first may be loading its kernels
        start = time.process_time()
        run_experiment(experiment, Venue(workers=1))
        times.append(time.process_time() - start)
    return min(times)


def unturned_variances(result: Result) -> Array:
    """The variances, as (times, modes), of modes that obey the paper's ⟨uᵢ, ∂uⱼ/∂t⟩ = 0.

    A result's modes are sorted by variance at each time. The paper's span the same space but never turn
    within it, so each is the nearest orthonormal set to the one before.
    """
    modes, variances = result["modes"][:, :, 0], result["mode_variance"]
    unturned, rows = modes[0], []
    for sorted_modes, sorted_variances in zip(modes, variances, strict=True):
        left, _, right = np.linalg.svd(unturned @ sorted_modes.T)
        turn = left @ right
        unturned = turn @ sorted_modes
        rows.append(turn**2 @ sorted_variances)
    return np.array(rows)
