"""Rebuilds samples of a finished run from the expansion in its result."""

import numpy as np
from numpy.typing import ArrayLike

from stochcfd.arrays import Array
from stochcfd.errors import InputError
from stochcfd.experiment.setup import prepare
from stochcfd.methods.dbfe.realisations import Expansion, Realisations
from stochcfd.model.batch import Model
from stochcfd.results.result import Result
from stochcfd.spec.document import Document


def model_of(result: Result) -> Model:
    return prepare(Document.from_mapping(result.spec)).study.model


def rebuild(result: Result, germs: ArrayLike | None = None) -> dict[str, Array]:
    """Realisations of a `dbfe` run, from its stored modes: every quantity, with a row for each row of germs.

    `germs` defaults to the result's `sample_germs`. The realisations come without Gibbs removal. This sets
    up the result's problem, so it runs the file of a problem of your own.
    """
    if "modes" not in result:
        raise InputError("this result holds no modes; only a finished run of the dbfe method does")
    model = model_of(result)
    wanted = f"germs must be rows of {len(model.germs)} finite numbers, one for each germ"
    try:
        rows = np.atleast_2d(np.asarray(result["sample_germs"] if germs is None else germs, dtype=float))
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if rows.shape[1:] != (len(model.germs),) or not len(rows) or not np.isfinite(rows).all():
        raise InputError(wanted)
    return Realisations(model, Expansion.stored_in(result, model)).solve(rows).values
