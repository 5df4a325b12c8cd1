"""From a chaos expansion to what a result stores: coefficients, quantiles and densities."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from math import log2, prod
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, field_validator

from stochcfd.arrays import Array, IntArray
from stochcfd.chaos.expansion import Piece, even_draws, in_common_terms
from stochcfd.errors import refusal
from stochcfd.methods.base import Method, Plan
from stochcfd.methods.polynomial.checking import CheckSolves
from stochcfd.methods.polynomial.jumps import rough_quantile_warnings, watched_for_risk
from stochcfd.methods.polynomial.probes import add_probe_statistics, find_probes
from stochcfd.methods.polynomial.quadrature import value_range
from stochcfd.methods.risk import add_surrogate_events, add_surrogate_quantiles
from stochcfd.methods.sobol.expansion import add_expansion_indices
from stochcfd.model.batch import Model
from stochcfd.model.estimate import Axis, Dataset, Estimate

_DEFAULT_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_RAREST_QUANTILE = 1e-3
_MOST_STORED_BYTES = 300e6
_DRAWS = (2**10, 2**16)  # the fewest and the most values drawn from an expansion
_DRAWN_ENTRIES = 2**23
_EVALUATED_TERMS = 2**26


class ChaosMethod(Method):
    """The settings of a method whose result is an expansion."""

    gives_indices: ClassVar[bool] = True
    effort_keys: ClassVar[tuple[str, ...]] = ("quantiles", "probes")  # a change needs no new solves

    quantiles: tuple[Annotated[float, Field(ge=1e-3, le=0.999)], ...] = Field(
        _DEFAULT_QUANTILES, min_length=1, max_length=999
    )
    """The probabilities whose quantiles are stored."""
    probes: tuple[dict[str, float], ...] = Field((), max_length=100)
    """Points at which to store densities and quantiles, as in [{x: 0.6}, {t: 1, x: 0.8}]."""

    @field_validator("quantiles", "probes", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, int | float | str | dict) else value

    @field_validator("quantiles")
    @classmethod
    def _in_order(cls, probabilities: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(probabilities)))

    def with_expansion(self, plan: Plan, model: Model, terms: int) -> Plan:
        """Add to a plan the memory for this many terms, over all elements. Refuses bad probes."""
        stored = stored_quantities(model, terms)
        check_expansion_risk(model, stored)
        for name in find_probes(model, self.probes):
            if name not in stored:
                raise refusal(
                    "method.probes",
                    f"the coefficients of {name} would take {_bytes(model, name, terms) / 1e6:,.0f} MB, too "
                    "many to store, so it cannot be probed; record fewer output.times",
                )
        size = sum(_bytes(model, name, terms) for name in stored) + 8 * terms * len(model.germs)
        return replace(plan, shared_bytes=plan.shared_bytes + 4 * size + 16 * _DRAWN_ENTRIES)

    def describe(
        self, estimate: Estimate, model: Model, pieces: Sequence[Piece], aligned: Collection[str] = ()
    ) -> None:
        """Add the expansion, and all that follows from it, to an estimate that has its moments.

        Of the `aligned` fields only the coefficients are added, since alignment gives their statistics.
        """
        add_coefficients(estimate, model, pieces)
        pieces = [piece.without(aligned) for piece in pieces]
        add_expansion_indices(estimate, model, pieces)
        estimate.axes["probability"] = Axis(self._probabilities(model), "probability")
        add_expansion_risk(estimate, model, pieces)
        for name, probes in find_probes(model, self.probes).items():
            if name in pieces[0].coefficients:
                add_probe_statistics(estimate, model, name, probes, partial(_draws_of_entries, model, pieces))

    def _probabilities(self, model: Model) -> Array:
        """Those of output.quantiles take the place of this method's default, and join any others."""
        is_replaced = model.risk.quantiles and self.quantiles == _DEFAULT_QUANTILES
        return np.unique([*model.risk.quantiles, *(() if is_replaced else self.quantiles)])


def stored_quantities(model: Model, terms: int) -> list[str]:
    """The quantities whose coefficients are kept: the main one, and the others that fit, smallest first."""
    main, *others = model.quantities
    stored, size = [main], _bytes(model, main, terms)
    for name in sorted(others, key=lambda name: _bytes(model, name, terms)):
        if (size := size + _bytes(model, name, terms)) <= _MOST_STORED_BYTES:
            stored.append(name)
    return stored


def _bytes(model: Model, quantity: str, terms: int) -> int:
    return 8 * terms * prod(model.shape(quantity))


def add_expansion_risk(
    estimate: Estimate, model: Model, pieces: Sequence[Piece], check: CheckSolves | None = None
) -> None:
    """Add the spec's probabilities, and the quantiles for the estimate's `probability` axis if it has one."""
    draws = partial(_draws_of_entries, model, pieces)
    for name in pieces[0].coefficients:
        add_surrogate_events(estimate, model, name, draws)
        if "probability" in estimate.axes and (model.quantities[name].keep_samples or model.risk.quantiles):
            add_surrogate_quantiles(estimate, model, name, draws)
    estimate.warnings += rough_quantile_warnings(model, pieces, watched_for_risk(model), check)


def _draws_of_entries(model: Model, pieces: Sequence[Piece], name: str, entries: IntArray) -> Array:
    columns = [piece.coefficients[name].reshape(len(piece.basis), -1)[:, entries] for piece in pieces]
    draws = affordable_draws(model, pieces, columns)
    if name in pieces[0].limits:
        draws = np.clip(draws, *_limits(pieces, name).reshape(2, -1)[:, entries])
    return draws


def _limits(pieces: Sequence[Piece], name: str) -> Array:
    return value_range(np.concatenate([piece.limits[name] for piece in pieces]))


def check_expansion_risk(model: Model, stored: Sequence[str]) -> None:
    """Refuse the probabilities and quantiles that an expansion of the stored quantities cannot give."""
    if any(not _RAREST_QUANTILE <= p <= 1 - _RAREST_QUANTILE for p in model.risk.quantiles):
        raise refusal(
            "output.quantiles",
            f"an expansion cannot bound a quantile within {_RAREST_QUANTILE:g} of 0 or 1; "
            "use method {type: auto, statistic: quantile}",
        )
    for name, event in model.risk.events.items():
        if event.point.quantity not in stored:
            raise refusal(
                f"output.probabilities.{name}",
                f"the coefficients of {event.point.quantity} are too many to store; "
                "record fewer output.times, or use qmc",
            )


def affordable_draws(model: Model, pieces: Sequence[Piece], columns: list[Array]) -> Array:
    """`even_draws`, as many as about a second allows."""
    work = max(len(piece.basis) for piece in pieces) + len(model.germs)
    affordable = min(_DRAWN_ENTRIES / columns[0].shape[1], _EVALUATED_TERMS / work)
    return even_draws(model.germs, pieces, columns, 2 ** int(log2(np.clip(affordable, *_DRAWS))))


def add_coefficients(estimate: Estimate, model: Model, pieces: Sequence[Piece]) -> None:
    """Store the expansion with its elements and recurrences, so that it can be evaluated from the file."""
    degrees, places = in_common_terms(pieces)
    count = int(degrees.max()) + 1
    sizes = {"element": len(pieces), "term": len(degrees), "germ": len(model.germs), "degree": count}
    estimate.axes |= {name: Axis(np.arange(size), name) for name, size in sizes.items()}
    bounds = np.array([piece.element.bounds for piece in pieces])
    recurrences = np.array(
        [[distribution.recurrence(count) for distribution in piece.basis.distributions] for piece in pieces]
    )
    per_germ, per_degree = ("element", "germ"), ("element", "germ", "degree")
    estimate.datasets |= {
        "chaos_degrees": Dataset(degrees, ("term", "germ"), "degree of each term in each germ"),
        "chaos_recurrence_a": Dataset(recurrences[:, :, 0], per_degree, "aₙ of the orthonormal polynomials"),
        "chaos_recurrence_b": Dataset(recurrences[:, :, 1], per_degree, "bₙ of the orthonormal polynomials"),
        "element_lower": Dataset(bounds[..., 0], per_germ, "probability below the element"),
        "element_upper": Dataset(bounds[..., 1], per_germ, "probability below the element's end"),
        "element_probability": Dataset(np.diff(bounds).prod(axis=(1, 2)), ("element",), "probability"),
    }
    for name in pieces[0].coefficients:
        values = np.zeros((len(pieces), len(degrees), *model.shape(name)))
        for row, piece, place in zip(values, pieces, places, strict=True):
            row[place] = piece.coefficients[name]
        quantity = model.quantities[name]
        estimate.datasets[f"{name}_coefficients"] = Dataset(
            values, ("element", "term", *quantity.axes), f"chaos coefficients of {quantity.label}"
        )
        if name in pieces[0].limits:
            estimate.axes["limit"] = Axis(np.array(["least", "greatest"]), "limit")
            estimate.datasets[f"{name}_limits"] = Dataset(
                _limits(pieces, name), ("limit", *quantity.axes), f"range of {quantity.label} over the nodes"
            )
    if left_out := [name for name in model.quantities if name not in pieces[0].coefficients]:
        estimate.notes.append(
            f"The chaos coefficients of {', '.join(left_out)} are not stored, being over "
            f"{_MOST_STORED_BYTES / 1e6:.0f} MB; record fewer output.times to keep them."
        )
