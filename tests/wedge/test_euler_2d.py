import numpy as np
import pytest

from stochcfd.problems.scaling_limiter import ScalingLimiter
from stochcfd.problems.wedge.theory import Gas
from stochcfd.solvers import euler_1d
from stochcfd.solvers.wedge.front import shock_heights
from stochcfd.solvers.wedge.nodes import unphysical_cells
from stochcfd.solvers.wedge.rate import Forcing, evaluate_rate, workspace

GAMMA = 1.4


def conserved(gas):
    return np.ascontiguousarray(np.moveaxis(Gas(*np.broadcast_arrays(*gas)).conserved(GAMMA), -1, 0))


def rate_of(state, dx, characteristic=True, frame=None, push=(0.0, 0.0)):
    work = workspace(state.shape[1] - 1, state.shape[2], dx, GAMMA, characteristic)
    rate, forcing = np.zeros_like(state), Forcing(tuple(state[:, -1, 0]), *push, 0.0)
    evaluate_rate(state, state[:0] if frame is None else frame, forcing, work, rate)
    return rate


def smooth(x, y, speed):
    return (
        np.exp(0.4 * x + 0.3 * y),
        speed + 0.2 * np.sin(0.5 * x + 0.7 * y),
        0.6 + 0.3 * np.sin(0.8 * x - 0.4 * y),
        np.exp(0.5 * x + 0.2 * y),
    )


def fluxes(gas):
    density, u, v, pressure = gas
    total = pressure * GAMMA / (GAMMA - 1) + 0.5 * density * (u * u + v * v)
    along_x = [density * u, density * u * u + pressure, density * u * v, total * u]
    return np.array([along_x, [density * v, density * u * v, density * v * v + pressure, total * v]])


@pytest.mark.parametrize(
    ("speed", "characteristic", "shared"),
    [(0.3, True, False), (3, True, False), (0.3, False, False), (3, True, True)],
)
def test_the_rate_is_at_least_fifth_order(speed, characteristic, shared):
    def error(dx):
        x, y = np.meshgrid(dx * np.arange(-6, 6), dx * np.arange(-6, 7))
        # A complex step differentiates to rounding.
        exact = (
            -(fluxes(smooth(x + 1e-30j, y, speed))[0] + fluxes(smooth(x, y + 1e-30j, speed))[1]).imag * 1e30
        )
        frame = conserved(smooth(y, x, speed + 1)) if shared else None
        return np.abs(rate_of(conserved(smooth(x, y, speed)), dx, characteristic, frame) - exact)[
            :, 6, 6
        ].max()

    assert np.log2(error(0.04) / error(0.02)) > 4.65


@pytest.mark.parametrize("axis", [0, 1])
def test_a_plane_flow_has_the_rate_of_the_one_dimensional_solver(axis):
    density, speed, pressure = np.random.default_rng(1).uniform(
        [[0.5], [-0.5], [0.5]], [[2], [0.5], [2]], (3, 20)
    )
    line = conserved((density, speed, 0.0, pressure))[[0, 1, 3]]
    work = euler_1d.workspace(14, GAMMA, True)
    euler_1d.face_fluxes(line, 14, work)
    expected = -np.diff(work.faces[:, :15])[:, 1:-2]

    plane = np.ones((20, 20))
    if axis == 0:
        rate = rate_of(conserved((density * plane, speed, 0.0, pressure)), 1.0)[[0, 1, 3], 8]
    else:
        rate = rate_of(conserved(((density * plane).T, 0.0, speed[:, None], pressure[:, None])), 1.0)[
            [0, 2, 3], :, 8
        ]
    assert rate[:, 4:-5] == pytest.approx(expected, abs=1e-12)


def test_a_bump_at_the_wall_keeps_its_mass_and_energy():
    gas = np.ones((4, 25, 28)) * np.array([1.4, 2.0, 0.0, 1.0])[:, None, None]
    gas[:, :10, 8:18] += np.random.default_rng(2).uniform(-0.4, 0.4, (4, 10, 10))
    totals = rate_of(conserved(gas), 0.1).sum(axis=(1, 2))
    assert totals[[0, 1, 3]] == pytest.approx(0, abs=1e-10)


def test_the_wedges_motion_accelerates_the_gas_and_does_not_heat_it():
    state = conserved((np.full((13, 12), 1.4), 2.0, 0.0, 1.0))
    rate = rate_of(state, 0.1, push=(0.3, -0.1))
    assert rate[:, 5, 5] == pytest.approx([0, 1.4 * 0.3, 1.4 * -0.1, 1.4 * 2.0 * 0.3])


@pytest.mark.parametrize("width", [0.4, 0.8, 1.5])
def test_a_smeared_shock_is_placed_to_a_small_part_of_a_cell(width):
    places = np.linspace(20, 21, 11)
    excess = 0.5 - 0.5 * np.tanh((np.arange(40) + 0.5 - places[:, None]) / width)
    assert shock_heights(excess[None], False)[0] == pytest.approx(places, abs=0.15 * width)


def test_a_staircase_has_the_height_of_its_area():
    rows = np.arange(60) + 0.5
    nodes = np.array([[share * (rows < 20) + (1 - share) * (rows < 35)] for share in (0.9, 0.5, 0.2)])
    assert shock_heights(nodes, True)[:, 0] == pytest.approx([21.5, 27.5, 32.0], abs=0.01)


def test_a_missing_shock_is_told_from_one_beyond_the_top():
    none, beyond = shock_heights(np.array([[np.zeros(20), np.ones(20)]]), False)[0]
    assert np.isnan(none) and np.isposinf(beyond)


def test_the_limiter_keeps_the_mean_and_leaves_every_node_physical():
    weights = np.array([0.2, 0.5, 0.3])
    spread = np.random.default_rng(3).normal(size=(3, 4, 200))
    states = np.array([1.4, 2.0, -0.5, 4.0])[:, None] + spread - np.tensordot(weights, spread, 1)
    cells = np.flatnonzero(unphysical_cells(states))
    limited = ScalingLimiter(weights, 1.0).shrunk(states, cells, lambda nodes: unphysical_cells(nodes) == 0)
    assert unphysical_cells(states).any() and not unphysical_cells(limited).any()
    assert np.tensordot(weights, limited - states, 1) == pytest.approx(0, abs=1e-12)
