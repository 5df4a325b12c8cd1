"""The errors that reach a user as a message rather than a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class StochcfdError(Exception):
    """Base of every error that stochcfd raises on purpose."""


class RunError(StochcfdError):
    """A valid experiment could not be completed. The command exits with status 1."""


class InputError(StochcfdError):
    """A spec, an argument or a file is wrong. The command exits with status 2."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a spec. The message gives the cause and the remedy."""

    key: str  # dotted, as in "solver.dx"; empty for the file as a whole
    message: str
    place: str = ""  # "file:line", filled in by the spec's reader

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.message) if part)


class SpecError(InputError):
    """Everything that is wrong with a spec."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def refusal(key: str, message: str) -> SpecError:
    """The error for one bad key: `raise refusal("solver.dx", "cause; remedy")`."""
    return SpecError(Fault(key, message))


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The nearest of the choices, where one is near, and the whole list."""
    choices = list(choices)
    nearest = get_close_matches(str(word).lower(), choices, n=1)
    listing = f"choose from {', '.join(choices)}"
    return f"did you mean {nearest[0]}? Otherwise {listing}" if nearest else listing
