"""The validated spec: four parts and the output settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import yaml

from stochcfd.errors import Fault, SpecError, suggestion
from stochcfd.methods import METHODS
from stochcfd.methods.base import Method
from stochcfd.noise import NOISES
from stochcfd.noise.process import Noise
from stochcfd.problems import PROBLEMS
from stochcfd.problems.base import Output, Problem, Solver
from stochcfd.settings import plain_word
from stochcfd.spec.document import Document
from stochcfd.spec.validation import build_part, build_settings, section_keys

SECTIONS = ("problem", "solver", "noise", "method", "output")


@dataclass(frozen=True)
class Spec:
    problem: Problem
    solver: Solver
    noise: Noise
    method: Method
    output: Output

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """Every setting, defaults included. Reading this back gives the same spec."""
        return {name: getattr(self, name).model_dump(mode="json", exclude_none=True) for name in SECTIONS}

    def as_yaml(self) -> str:
        return as_yaml(self.as_dict())


def as_yaml(tree: dict[str, Any]) -> str:
    return yaml.safe_dump(tree, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100)


def validate(document: Document) -> Spec:
    """The spec that the document describes, or one error that lists all that is wrong with it."""
    faults = list(document.faults)
    parts: dict[str, Any] = {}

    @contextmanager
    def collecting() -> Iterator[None]:
        try:
            yield
        except SpecError as error:
            # A key that could not be parsed has been reported already.
            faults.extend(f for f in error.faults if f.key not in {known.key for known in document.faults})

    def keys(section: str) -> dict[str, Any]:
        return section_keys(section, document.tree.get(section))

    for name in document.tree:
        if name not in SECTIONS and not name.startswith(("x-", ".")):  # those hold anchors
            faults.append(Fault(name, f"unknown section; {suggestion(name, SECTIONS)}"))
    kind = _problem_kind(document)
    with collecting():
        parts["problem"] = build_part("problem", keys("problem"), PROBLEMS, document)
    with collecting():
        if kind is not Problem:
            written = {"type": next(iter(kind.solvers))} | keys("solver")
            parts["solver"] = build_part(
                "solver", written, kind.solvers, document, kind.defaults.get("solver")
            )
    with collecting():
        written = keys("noise") or {"type": "none"}
        parts["noise"] = build_part("noise", written, NOISES, document, kind.defaults.get("noise"))
    with collecting():
        is_random = "noise" not in parts or parts["noise"].is_random
        written = {"type": "qmc" if is_random else "deterministic"} | keys("method")
        parts["method"] = build_part("method", written, METHODS, document, kind.defaults.get("method"))
    with collecting():
        parts["output"] = build_settings("output", keys("output"), Output, document)

    with document.locating_faults():
        if faults:
            raise SpecError(*faults)
    parts["noise"] = parts["noise"].resolved(parts["method"].leading_germs_matter)
    return Spec(**parts)


def _problem_kind(document: Document) -> type[Problem]:
    """The problem's class, even if its keys are wrong, so that the other sections can be checked."""
    try:
        name = section_keys("problem", document.tree.get("problem")).get("type")
    except SpecError:
        return Problem
    return PROBLEMS.get(plain_word(str(name)), Problem)
