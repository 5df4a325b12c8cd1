"""A plain Python function from parameters to outputs, for the methods that only need to call it."""

from typing import ClassVar, Literal

from pydantic import Field

from stochcfd.problems.base import Solver
from stochcfd.problems.user_file import ProblemInFile
from stochcfd.settings import Registry


class Function(ProblemInFile):
    """A Python function from named parameters to a number, an array, or a dict of those."""

    solvers: ClassVar[Registry[Solver]] = Registry(__name__, python="python:Python")

    type: Literal["function"] = "function"
    name: str | None = None
    """The function to call. If left out: the file's only one whose name has no leading underscore."""
    parameters: dict[str, float] = Field(default_factory=dict)
    """The function's arguments, by name. One that is left out takes the function's own default."""
    t_end: float = Field(1.0, gt=0, le=1e9)
    """The final time, for a function with an argument `t` (the output times) or `noise` (εV of time)."""
