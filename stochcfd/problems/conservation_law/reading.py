"""From a flow's file to its definition. Whatever would be ignored, or cannot be meant, is refused by line."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

from stochcfd.errors import suggestion
from stochcfd.problems.conservation_law.declarations import SIDES, Declarations
from stochcfd.problems.conservation_law.definition import (
    INITIAL,
    OUTPUTS,
    RADIAL_POWERS,
    TERRAIN,
    TERRAIN_FUNCTIONS,
    Definition,
)
from stochcfd.problems.user_file import UserFile
from stochcfd.solvers.core.layout import BOUNDARY, DERIVE, SOURCE
from stochcfd.solvers.equations.base import Fluid
from stochcfd.solvers.equations.euler import Euler
from stochcfd.solvers.equations.shallow_water import ShallowWater

_READY: dict[str, Callable[[int], Fluid]] = {"euler": Euler, "shallow_water": ShallowWater}
_USUAL_VALUES = {"gamma": 1.4, "gravity": 9.81}
_RESERVED = ("flux", "wave_speed", "initial", "left_boundary", "right_boundary", "source", "shock_location")
_NO_PRESSURE = "a system's pressure cannot be told from its flux; use EQUATIONS, or write the terms in source"


def read_definition(file: UserFile) -> Definition:
    """Read a file's constants and its functions' arguments, and refuse those that do not fit together."""
    declared = Declarations(file)
    declared.check_nothing_is_misspelt()
    axes, ready = ("x", "y")[: len(declared.domain)], declared.equations(_READY)
    fluid = _READY[ready](len(axes)) if ready else None
    variables = fluid.primitives if fluid else declared.names("VARIABLES")
    outputs, measures = declared.names("OUTPUTS"), declared.names("MEASURES")
    parameters = {name: _USUAL_VALUES[name] for name in fluid.parameters} if fluid else {}
    parameters |= declared.parameters()

    geometry = _geometry(declared, ready, len(variables))
    boundaries = _boundaries(declared, geometry, has_momentum=fluid is not None)
    terrain = _terrain(declared, ready, len(variables), geometry, (*outputs, *measures))
    tasks = _tasks(file, fluid is None, boundaries) | {TERRAIN: terrain, OUTPUTS: outputs}
    tasks = {task: names for task, names in tasks.items() if names}

    is_steady, names = declared.flag("STEADY"), [*variables, *outputs, *measures, *parameters]
    for name in names:
        if name in (*_RESERVED, *axes, "t", "noise", *terrain) or names.count(name) > 1:
            message = f"the name {name} is taken; give each variable, output, measure and parameter its own"
            raise declared.mistake(declared.holder_of(name), message)

    of_place = (*axes, "noise", *parameters)
    of_state = (*variables, *of_place, *([] if is_steady else ["t"]))
    bed = ("bed",) if "bed" in terrain else ()
    offers = {TERRAIN: of_place, INITIAL: (*of_place, *bed)}
    arguments = {
        name: _arguments(file, _function(file, name), offers.get(task, (*of_state, *bed)))
        for task, called in tasks.items()
        for name in called
    }
    of_mesh = (*of_state, *outputs, *terrain, "volume", *(f"d{axis}" for axis in axes))
    measured = {name: _arguments(file, _function(file, name), of_mesh) for name in measures}
    _check_all_are_called(declared, [*arguments, *measures])
    return Definition(
        file=file,
        fluid=fluid,
        variables=variables,
        outputs=outputs,
        measures=measured,
        domain=declared.domain,
        geometry=geometry,
        boundaries=boundaries,
        parameters=parameters,
        is_steady=is_steady,
        tracked_shock=declared.tracked_shock(),
        arguments=arguments,
        tasks=tasks,
    )


def _geometry(declared: Declarations, ready: str | None, variables: int) -> str:
    geometry, is_plane = declared.choice("GEOMETRY", tuple(RADIAL_POWERS)), len(declared.domain) == 2
    if geometry == "planar":
        return geometry
    faults = {
        'needs a DOMAIN of two pairs; along a radius alone, write "cylindrical"': geometry == "axisymmetric"
        and not is_plane,
        'needs a DOMAIN of one pair; in two dimensions, write "axisymmetric"': geometry != "axisymmetric"
        and is_plane,
        'does not suit shallow water; write "cylindrical" or "planar"': ready == "shallow_water"
        and geometry != "cylindrical",
        f"cannot be applied: {_NO_PRESSURE}": not ready and variables > 1,
        f"makes {'y' if is_plane else 'x'} a radius; start its DOMAIN at 0 or above": declared.domain[-1][0]
        < 0,
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        raise declared.mistake("GEOMETRY", f'GEOMETRY = "{geometry}" {fault}')
    return geometry


def _boundaries(declared: Declarations, geometry: str, has_momentum: bool) -> tuple[str, ...]:
    stated, sides = declared.boundaries(), SIDES[: 2 * len(declared.domain)]
    inner = sides[-2]
    if geometry != "planar" and stated.get(inner) == "periodic":
        raise declared.mistake(
            "GEOMETRY", f"a radius cannot be periodic; change the {inner} and {sides[-1]} sides"
        )
    if geometry != "planar" and declared.domain[-1][0] == 0:
        if stated.get(inner, "wall") != "wall":
            raise declared.mistake(
                "GEOMETRY", f"the {inner} side is the axis, which needs no boundary; remove it"
            )
        stated[inner] = "wall" if has_momentum else "outflow"
    return tuple(stated.get(side, "outflow") for side in sides)


def _terrain(
    declared: Declarations, ready: str | None, variables: int, geometry: str, stored: tuple[str, ...]
) -> tuple[str, ...]:
    """Where one of these names cannot have its meaning, a file may still call a helper by it."""
    obstacles = {}
    if ready != "shallow_water":
        obstacles["bed"] = 'only EQUATIONS = "shallow_water" has a bed; use those, or remove it'
    if len(declared.domain) == 2 or geometry != "planar":
        obstacles["area"] = "only a planar flow along x has an area; remove it, or use solid"
    elif not ready and variables > 1:
        obstacles["area"] = _NO_PRESSURE
    functions, terrain = declared.file.functions(), []
    for name in (name for name in TERRAIN_FUNCTIONS if name in functions):
        is_used = name in (*declared.used, *stored)
        if name in obstacles and not is_used:
            raise declared.file.mistake(f"{name} would never be called: {obstacles[name]}", functions[name])
        if name not in obstacles and not (is_used and declared.keeps_its_names):
            terrain.append(name)
    return tuple(terrain)


def _tasks(file: UserFile, gives_equations: bool, boundaries: tuple[str, ...]) -> dict[int, tuple[str, ...]]:
    tasks: dict[int, tuple[str, ...]] = {}
    if gives_equations:
        tasks[DERIVE] = ("flux", "wave_speed")
        if len(boundaries) == 4:
            tasks[DERIVE] += ("flux_y", "wave_speed_y" if "wave_speed_y" in file.names() else "wave_speed")
    tasks[INITIAL] = ("initial",)
    if "source" in file.names():
        tasks[SOURCE] = ("source",)
    for side, kind in enumerate(boundaries):
        if kind not in ("outflow", "wall", "periodic"):
            tasks[BOUNDARY + side] = (kind,)
    return tasks


def _function(file: UserFile, name: str) -> Callable[..., Any]:
    functions = file.functions()
    if name not in functions:
        near = get_close_matches(name, functions.keys() - {*_RESERVED, f"{name}_y"}, n=1, cutoff=0.75)
        hint = f"is {near[0]} meant to be it?" if near else f"add `def {name}(...)` to the file itself"
        raise file.mistake(f"defines no function {name}; {hint}", functions[near[0]] if near else None)
    return functions[name]


def _arguments(file: UserFile, function: Callable[..., Any], offered: tuple[str, ...]) -> tuple[str, ...]:
    arguments = file.arguments(function)
    for name, argument in arguments.items():
        if argument.default is not argument.empty:
            raise file.mistake(f"{function.__name__} gives {name} a default; put it in PARAMETERS", function)
        if name not in offered:
            message = f"asks for {name}, which it cannot be given; {suggestion(name, offered)}"
            raise file.mistake(f"{function.__name__} {message}, or add it to PARAMETERS", function)
    return tuple(arguments)


def _check_all_are_called(declared: Declarations, called: list[str]) -> None:
    """A misspelt boundary would give the answer to another problem, in silence."""
    optional = (
        *(f"{side}_boundary" for side in SIDES[: 2 * len(declared.domain)]),
        "source",
        *TERRAIN_FUNCTIONS,
    )
    for name, function in declared.file.functions().items():
        if not (name in called or name in declared.used or name.startswith("_")):
            advice = f"{suggestion(name, optional)}, list it in OUTPUTS or MEASURES, or begin it with _"
            raise declared.file.mistake(f"{name} would never be called; {advice}", function)
    for name in ("left_boundary", "right_boundary"):
        if name in declared.file.names():
            _function(declared.file, name)
