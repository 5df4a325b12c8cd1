"""From a document to an experiment that is known to be runnable. Nothing is solved here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from stochcfd.errors import refusal
from stochcfd.methods.base import Plan, Study
from stochcfd.model.batch import Model
from stochcfd.spec.document import Document
from stochcfd.spec.sections import Spec, validate


@dataclass(frozen=True)
class Experiment:
    document: Document
    spec: Spec
    study: Study
    plan: Plan


def prepare(document: Document) -> Experiment:
    spec = validate(document)
    with document.locating_faults():
        model = build_model(spec)
        if spec.method.needs_germs and not model.germs:
            raise refusal(
                "method.type",
                f"nothing in this spec is random, so {spec.method.type} has nothing to do; "
                "use deterministic, or a random noise",
            )
        if spec.output.times is None and "t" in model.axes:
            times = tuple(model.axes["t"].values.tolist())
            spec = replace(spec, output=spec.output.model_copy(update={"times": times}))
        study = Study(model, partial(_variant, document), spec.as_dict(), document.given_keys)
        return Experiment(document, spec, study, spec.method.plan(study))


def build_model(spec: Spec) -> Model:
    return spec.solver.model(spec.problem, spec.noise, spec.output)


def _variant(document: Document, changes: Mapping[str, object]) -> Model:
    return build_model(validate(document.with_overrides(changes)))
