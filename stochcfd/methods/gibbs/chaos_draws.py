"""The samples that Gibbs removal takes from a polynomial chaos expansion."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stochcfd.arrays import Array
from stochcfd.chaos.expansion import Piece, even_draws
from stochcfd.errors import refusal
from stochcfd.methods.base import Plan
from stochcfd.methods.gibbs.ensemble import Ensemble, profile_fields, with_gibbs_removal
from stochcfd.methods.gibbs.removal import GibbsRemoval
from stochcfd.methods.polynomial.expansion import stored_quantities
from stochcfd.model.batch import Model

_DRAWS = 4096


def with_chaos_ensemble(plan: Plan, settings: GibbsRemoval, model: Model, terms: int) -> Plan:
    """`with_gibbs_removal`, for an expansion of this many terms over all elements."""
    if set(profile_fields(model)) - set(stored_quantities(model, terms)):
        raise refusal(
            "method.gibbs_removal",
            "needs the fields' chaos coefficients, which are too many to keep; record fewer output.times",
        )
    return with_gibbs_removal(plan, settings, model, _DRAWS, terms)


def chaos_ensemble(model: Model, pieces: Sequence[Piece]) -> Ensemble:
    return Ensemble(partial(_profiles, model, pieces), partial(_basis, model, pieces))


def _profiles(model: Model, pieces: Sequence[Piece], name: str, index: int) -> Array:
    nodes = model.shape(name)[-1]
    columns = [piece.coefficients[name].reshape(len(piece.basis), -1, nodes)[:, index] for piece in pieces]
    return even_draws(model.germs, pieces, columns, _DRAWS)


def _basis(model: Model, pieces: Sequence[Piece]) -> Array:
    """Every element's polynomials, each zero outside its element."""
    ends = np.cumsum([len(piece.basis) for piece in pieces])
    return even_draws(model.germs, pieces, np.split(np.eye(ends[-1]), ends[:-1]), _DRAWS)
