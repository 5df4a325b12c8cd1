"""Marches the gas between a piston and its fitted shock. `mass_coordinates` has the scheme."""

import math
from typing import NamedTuple

import numpy as np

from stochcfd.arrays import Array
from stochcfd.solvers.jit.compilation import kernel, pointwise
from stochcfd.solvers.piston.mass_coordinates import (
    DENSITY,
    ENERGY,
    PRESSURE,
    VELOCITY,
    VOLUME,
    Step,
    evaluate,
    fastest_wave,
    find_fluxes,
    find_slopes,
    piston_wave,
    scratch,
    update,
)
from stochcfd.solvers.piston.path import COLDEST, PistonPath, piston_path, position_at, quadratic_variation_at

FAILED, NO_SHOCK, VACUUM, CAPPED_SINK, EVENTS = range(5)  # columns of a record's onsets


class FittedTube(NamedTuple):
    gamma: float
    cells: int
    start: float  # up to this time the piston is taken to move at its mean velocity
    cfl: float
    has_slopes: bool


class FittedResults(NamedTuple):
    """What a batch of marches writes, with the samples along the first axis."""

    locations: Array  # (samples, times)
    fields: Array  # (samples, 3, times, distances): density, velocity, pressure
    onsets: Array  # (samples, EVENTS): the time at which each first happened, and infinity until then
    distances: Array  # from the piston


@kernel
def march_batch(
    scheme: FittedTube,
    knots: Array,
    velocities: Array,
    variations: Array,
    times: Array,
    record: FittedResults,
) -> None:
    """March each sample from its impulsive start, and write its shock, fields and events into `record`."""
    gas, work = np.empty((3, scheme.cells)), scratch(scheme.cells)
    for sample in range(len(velocities)):
        path, onsets = piston_path(knots, velocities[sample], variations[sample]), record.onsets[sample]
        time = scheme.start
        ahead = pressure_ahead(quadratic_variation_at(path, time), scheme.gamma)
        speed = start_impulsively(gas, position_at(path, time) / time, ahead, scheme.gamma)
        location = speed * time
        for output, stop in enumerate(times):
            if stop > 0.0:
                location, speed = _march(scheme, path, gas, work, time, stop, location, speed, onsets)
                if not (location > 0.0 and evaluate(gas, work, scheme.gamma)):
                    onsets[FAILED] = stop
                    break
                time, record.locations[sample, output] = stop, location
            ahead = pressure_ahead(quadratic_variation_at(path, stop), scheme.gamma)
            if stop > 0.0 and gas[VELOCITY, -1] <= 0.0:
                onsets[NO_SHOCK] = min(onsets[NO_SHOCK], stop)
            mass = scheme.gamma * record.locations[sample, output]
            store_fields(
                gas, work, mass, ahead, scheme.gamma, record.distances, record.fields[sample, :, output]
            )


@pointwise
def pressure_ahead(variation: float, gamma: float) -> float:
    """Itô's sink takes half the piston's quadratic variation from the specific internal energy."""
    return max(1.0 - 0.5 * gamma * (gamma - 1.0) * variation, COLDEST)


@kernel
def start_impulsively(gas: Array, velocity: float, ahead: float, gamma: float) -> float:
    """Fill in the mean state before a piston of constant velocity, and return the front's speed."""
    half, sound = 0.25 * (gamma + 1.0) * max(velocity, 0.0), math.sqrt(ahead)
    speed = half + math.sqrt(half * half + ahead)
    push = ahead + gamma * speed * velocity
    if velocity < 0.0:
        push = ahead * max(1.0 + 0.5 * (gamma - 1.0) * velocity / sound, 0.0) ** (2.0 * gamma / (gamma - 1.0))
    for i in range(gas.shape[1]):
        gas[VOLUME, i] = (speed - velocity) / (gamma * speed)
        gas[VELOCITY, i] = (push - ahead) / (gamma * speed)
        gas[ENERGY, i] = ahead / (gamma * (gamma - 1.0)) + push * velocity / (gamma * speed)
    return speed


@kernel
def _march(
    scheme: FittedTube,
    path: PistonPath,
    gas: Array,
    work: Array,
    time: float,
    stop: float,
    location: float,
    speed: float,
    onsets: Array,
) -> tuple[float, float]:
    """The shock's location and speed at `stop`, given those at `time`. NaN if the march breaks down."""
    gamma, is_ito = scheme.gamma, path.quadratic_variation[-1] > 0.0
    piston, variation = position_at(path, time), quadratic_variation_at(path, time)
    while time < stop:
        if not evaluate(gas, work, gamma):
            return np.nan, np.nan
        cell_mass = gamma * location / scheme.cells
        dt = min(scheme.cfl * cell_mass / fastest_wave(gas, work, gamma * speed, gamma), stop - time)
        travel = position_at(path, time + dt) - piston
        while dt * piston_wave(gas, work, travel / dt, gamma) > 1.1 * scheme.cfl * cell_mass:
            dt *= 0.5
            travel = position_at(path, time + dt) - piston
        if not dt > 1e-7 * min(time / scheme.cells, stop - time):
            return np.nan, np.nan
        gained = quadratic_variation_at(path, time + dt) - variation if is_ito else 0.0
        ahead = pressure_ahead(variation + 0.5 * gained, gamma)
        if _outruns_the_gas(gas, work, travel / dt, gamma):
            onsets[VACUUM] = min(onsets[VACUUM], time)

        if scheme.has_slopes:
            find_slopes(gas, work)
        step = Step(0.5 * dt / cell_mass, gamma * speed, travel / dt, ahead, 0.25 * gained)
        speed = find_fluxes(gas, work, step, gamma)
        kept = location / (location + speed * dt)
        update(gas, work, kept, kept * dt / cell_mass)
        # The gas swept up during this step has already cooled for half of it.
        if is_ito and (_cool(gas, 0.25 * gained * (1.0 + kept), gamma) or ahead == COLDEST):
            onsets[CAPPED_SINK] = min(onsets[CAPPED_SINK], time)
        location, piston, variation = location + speed * dt, piston + travel, variation + gained
        time = stop if dt >= stop - time else time + dt
    return location, speed


@pointwise
def _outruns_the_gas(gas: Array, work: Array, piston_velocity: float, gamma: float) -> bool:
    """A gas expands no faster than 2c/(γ − 1)."""
    lag = 0.5 * (gamma - 1.0) * (gas[VELOCITY, 0] - piston_velocity)
    return lag > 0.0 and lag * lag > gamma * work[PRESSURE, 0] * gas[VOLUME, 0]


@kernel
def _cool(gas: Array, sink: float, gamma: float) -> bool:
    """Take internal energy from every cell. Returns whether some cell had too little."""
    coldest, capped = COLDEST / (gamma * (gamma - 1.0)), 0
    for i in range(gas.shape[1]):
        spare = max(gas[ENERGY, i] - 0.5 * gas[VELOCITY, i] * gas[VELOCITY, i] - coldest, 0.0)
        gas[ENERGY, i] -= min(sink, spare)
        capped += sink > spare
    return capped > 0


@kernel
def store_fields(
    gas: Array, work: Array, mass: float, ahead: float, gamma: float, distances: Array, fields: Array
) -> None:
    """Density, velocity and pressure at rising distances from the piston, linear between cell centres."""
    cells, half = gas.shape[1], 0.5 * mass / gas.shape[1]
    cell, centre = 0, half * gas[VOLUME, 0]
    for point, distance in enumerate(distances):
        while cell < cells - 1 and centre + half * (gas[VOLUME, cell] + gas[VOLUME, cell + 1]) < distance:
            centre += half * (gas[VOLUME, cell] + gas[VOLUME, cell + 1])
            cell += 1
        if mass == 0.0 or (cell == cells - 1 and distance > centre + half * gas[VOLUME, cell]):
            fields[0, point], fields[1, point], fields[2, point] = gamma, 0.0, ahead
            continue
        beyond = min(cell + 1, cells - 1)
        share = max(distance - centre, 0.0) / (half * (gas[VOLUME, cell] + gas[VOLUME, beyond]))
        fields[0, point] = (1.0 - share) * work[DENSITY, cell] + share * work[DENSITY, beyond]
        fields[1, point] = (1.0 - share) * gas[VELOCITY, cell] + share * gas[VELOCITY, beyond]
        fields[2, point] = (1.0 - share) * work[PRESSURE, cell] + share * work[PRESSURE, beyond]
