"""What a finer mesh does to a field around the goal's point. See `tolerance/neighbourhood.py` for why."""

import math
from functools import partial
from typing import Any

import numpy as np

from stochcfd.arrays import Array
from stochcfd.methods.rare.response import SCORE, Response
from stochcfd.methods.regridding import regrid
from stochcfd.methods.tolerance.bias import Change
from stochcfd.methods.tolerance.neighbourhood import largest_change, neighbourhood
from stochcfd.methods.tolerance.target import Target
from stochcfd.model.batch import Model
from stochcfd.statistics.statistic import MEAN


def nearby_change(fine: Response, coarse: Response, normals: Array) -> Change | None:
    """The clearest change in the mean over these inputs. None if the quantity does not lie on the mesh."""
    point = fine.goal.point
    if not (around := neighbourhood(Target(point, MEAN), fine.model, coarse.model)):
        return None
    after, before = (
        side.solve(
            normals, "Around the point", partial(_read, point.quantity, side.model, fine.model, around)
        )
        for side in (fine, coarse)
    )
    changes = after.values[SCORE] - before.values[SCORE]
    return largest_change(changes.mean(axis=0), changes.std(axis=0, ddof=1) / math.sqrt(len(changes)))


def _read(quantity: str, source: Model, fine: Model, around: Any, values: Array) -> Array:
    return np.array([row[around].ravel() for row in regrid(values, quantity, source, fine)])
