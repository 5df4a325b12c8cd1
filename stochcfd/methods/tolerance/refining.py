"""The settings of the methods that refine the mesh and the noise by themselves."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field, model_validator

from stochcfd.methods.base import Study
from stochcfd.methods.tolerance.hierarchy import TRUNCATION_KEYS, ModelHierarchy
from stochcfd.methods.tolerance.limits import MOST_SAMPLES
from stochcfd.methods.tolerance.target import TARGET_KEYS, Targeted

_DEFAULT_TOLERANCE = 0.01
_CHEAP_FIELDS = 1e5  # bytes in one solve's output


class Refining(Targeted):
    effort_keys: ClassVar[tuple[str, ...]] = ("samples", *TARGET_KEYS)

    tolerance: float | None = Field(None, ge=1e-14, lt=1)
    """The relative error to reach, at 95% confidence. 0.01 unless there is a time budget."""
    samples: int | None = Field(None, ge=2, le=MOST_SAMPLES)
    """The most solves allowed, on all meshes together."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same samples."""
    refine_noise: bool | None = None
    """Count the noise's truncation as an error. By default, unless the spec sets its modes or steps."""

    @model_validator(mode="before")
    @classmethod
    def _a_tolerance_by_default(cls, keys: dict[str, Any]) -> dict[str, Any]:
        is_open = keys.get("tolerance") is None and keys.get("time_budget") is None
        return keys | {"tolerance": _DEFAULT_TOLERANCE} if is_open else keys

    def choices(self, study: Study) -> Mapping[str, object]:
        choices: dict[str, object] = {}
        if self.refine_noise is None:
            choices["method.refine_noise"] = not study.given & TRUNCATION_KEYS
        model = study.model
        points = [self.point(model), *(event.point for event in model.risk.events.values())]
        is_field = not all(model.quantities[point.quantity].keep_samples for point in points)
        # The few samples on fine meshes say little about a field near a shock.
        are_wasted = self.hierarchy(study).mesh_key or model.output_bytes > _CHEAP_FIELDS
        has_fields = not all(quantity.keep_samples for quantity in model.quantities.values())
        if "output.fields" not in study.given and has_fields and are_wasted and not is_field:
            choices["output.fields"] = False
        return choices

    def hierarchy(self, study: Study) -> ModelHierarchy:
        return ModelHierarchy(study, bool(self.refine_noise))

    def scope_notes(self, study: Study) -> list[str]:
        """What the run leaves out, by choice."""
        hierarchy, notes = self.hierarchy(study), []
        cut = hierarchy.truncation
        truncation = f"noise.{cut.key} = {cut.terms}" if cut else ""
        if cut and not hierarchy.noise_key:
            reason = (
                "a chain of uniform germs cannot be refined"
                if self.refine_noise
                else "method.refine_noise is off"
            )
            notes.append(
                f"The input is the noise as truncated ({truncation}), "
                f"so the truncation is not counted as an error: {reason}."
            )
        if hierarchy.noise_key == "modes":
            notes.append(
                f"The input is the whole process, and {truncation} only its first truncation. "
                "Set noise.modes to make a truncated series the input."
            )
        if not study.settings["output"]["fields"]:
            notes.append("Fields are left out: output.fields=true stores them, outside the tolerance.")
        return notes
