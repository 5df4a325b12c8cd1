"""What Monte Carlo and QMC share: their keys, their estimate, and stopping at a tolerance."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from stochcfd.arrays import Array
from stochcfd.errors import refusal
from stochcfd.execution.runner import Runner
from stochcfd.methods.accumulator import plan_solves
from stochcfd.methods.base import Plan, Study
from stochcfd.methods.sampling.control_variate import ControlledModel, slope_source
from stochcfd.methods.sampling.drawing import (
    Points,
    accumulate_samples,
    antithetic_points,
)
from stochcfd.methods.sampling.estimator import FEWEST_CONTROLLED, Estimator
from stochcfd.methods.sampling.stages import Sampler
from stochcfd.methods.sampling.stopping import StagedSampling, likely_solves
from stochcfd.methods.tolerance.attempt import pursue
from stochcfd.methods.tolerance.limits import MOST_SAMPLES, Limits
from stochcfd.methods.tolerance.target import TARGET_KEYS, Targeted
from stochcfd.model.diagnostic import Diagnostic
from stochcfd.model.estimate import Estimate
from stochcfd.statistics.statistic import FEWEST_SAMPLES


class SamplingMethod(Targeted):
    """Draws `samples` samples, or as many as a tolerance or a time budget calls for."""

    effort_keys: ClassVar[tuple[str, ...]] = ("samples", *TARGET_KEYS)
    label: ClassVar[str]
    is_quasi_random: ClassVar[bool]
    default_samples: ClassVar[int]

    samples: int | None = Field(None, ge=2, le=MOST_SAMPLES)
    """The number of solves: 10,000 for Monte Carlo and 1,024 for QMC. With a tolerance, the most allowed."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same samples."""
    antithetic: bool = False
    """Follow each sample by its mirror image. It helps a mean, and seldom a variance."""
    control_variate: bool = False
    """Cancel the error that the samples make in the linear theory, whose moments are known."""

    @model_validator(mode="before")
    @classmethod
    def _a_count_by_default(cls, keys: dict[str, Any]) -> dict[str, Any]:
        is_open = all(keys.get(key) is None for key in ("samples", "tolerance", "time_budget"))
        return keys | {"samples": cls.default_samples} if is_open else keys

    @model_validator(mode="after")
    def _enough_for_a_control(self) -> Self:
        if self.control_variate and self.replicate_count < FEWEST_CONTROLLED:
            raise ValueError(
                f"a control variate is fitted over at least {FEWEST_CONTROLLED} replicates, and there are "
                f"{self.replicate_count}; take more samples or replicates"
            )
        return self

    @property
    @abstractmethod
    def wanted_replicates(self) -> int:
        """How many independent groups the error bar comes from. One means that all samples are."""

    @abstractmethod
    def points(self, replicate: int, dimension: int, indices: range) -> Array: ...

    def advice(self, dimension: int) -> list[str]:
        return []

    @property
    def replicate_count(self) -> int:
        return min(self.wanted_replicates, max((self.samples or MOST_SAMPLES) // (1 + self.antithetic), 2))

    @property
    def stops_by_itself(self) -> bool:
        return bool(self.tolerance or self.time_budget)

    def plan(self, study: Study) -> Plan:
        model, solves = study.model, self.samples or 0
        self.target(model)
        if self.stops_by_itself:
            limits = Limits.starting_now(model, self.samples, self.time_budget)
            solves = likely_solves(self, model.seconds_per_solve, self.is_quasi_random, limits)
            if self.tolerance and self.samples and self.samples < FEWEST_SAMPLES:
                raise refusal(
                    "method.samples",
                    f"an error bar needs {FEWEST_SAMPLES} samples before it can be stopped on; "
                    "raise this limit, or remove it or the tolerance",
                )
        plan = plan_solves(model, solves, "method.samples", self.replicate_count * (1 + self.stops_by_itself))
        slopes = 2 * len(model.germs) * slope_source(study).seconds_per_solve if self.control_variate else 0
        return replace(plan, cpu_seconds=plan.cpu_seconds + slopes)

    def attempt(self, study: Study, runner: Runner, control: ControlledModel | None = None) -> StagedSampling:
        """This method as one that stops by itself."""
        model = study.model
        sampler = Sampler(
            self._full_label, (control or model,), self._points, self.replicate_count, self.is_quasi_random
        )
        estimator = Estimator(model, control, self.is_quasi_random)
        return StagedSampling(self, estimator, sampler, runner, least_count=1 + self.antithetic)

    @property
    def _points(self) -> Points:
        return partial(antithetic_points, self.points) if self.antithetic else self.points

    @property
    def _full_label(self) -> str:
        return self.label + (f" in {self.replicate_count} replicates" if self.replicate_count > 1 else "")

    def run(self, study: Study, runner: Runner) -> Estimate:
        model = study.model
        limits = Limits.starting_now(model, self.samples, self.time_budget)
        source = slope_source(study) if self.control_variate else None
        control = ControlledModel.measuring(model, source, runner) if source else None
        if self.stops_by_itself:
            estimate = pursue([self.attempt(study, runner, control)], limits).reported(self.target(model))
        else:
            count = self.samples or self.default_samples
            summarise = Estimator(model, control, self.is_quasi_random).estimate
            estimate = summarise(
                accumulate_samples(
                    self._full_label,
                    control or model,
                    self._points,
                    count,
                    self.replicate_count,
                    runner,
                    summarise,
                )
            )
            if count < FEWEST_SAMPLES and model.germs:
                estimate.warnings.append(
                    Diagnostic(
                        "few_samples",
                        f"With {count} samples the error bar of a variance is often too small: "
                        f"raise method.samples to {FEWEST_SAMPLES} or more.",
                    )
                )
        if source:
            origin = "two more solves for each germ" if source is model else "the linear theory"
            estimate.notes.append(f"The control variate takes its slopes from {origin}.")
            estimate.solves += 2 * len(model.germs) * (source is model)
        estimate.notes += self.advice(len(model.germs))
        return estimate
