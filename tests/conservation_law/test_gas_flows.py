"""Files that name the Euler equations: geometries, bodies, steady flows and measures."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from stochcfd.spec.examples import CONFIGS
from tests.messages import message_of

SOLVERS = ["tvd", pytest.param("weno5", marks=pytest.mark.verify)]

TOTALS = """
    EQUATIONS, MEASURES = "euler", ["mass", "energy"]
    def mass(density, volume): return (density * volume).sum()
"""
ALONG_X = (
    TOTALS
    + """
    DOMAIN, BOUNDARIES = (0, 1), {"left": "wall", "right": "wall"}
    def energy(density, velocity, pressure, volume):
        return ((pressure / 0.4 + density * velocity**2 / 2) * volume).sum()
    def initial(x): return 1, 0, 100 if x < 0.213 else 1
"""
)
SPHERE = ALONG_X + '    GEOMETRY = "spherical"\n'
DUCT = ALONG_X + "    def area(x): return 1 + x if x < 0.6 else 0.5\n"
AROUND_A_BALL = (
    TOTALS
    + """
    DOMAIN, GEOMETRY = ((-1, 1), (0, 1)), "axisymmetric"
    BOUNDARIES = {"left": "wall", "right": "wall", "top": "wall"}
    def energy(density, velocity_x, velocity_y, pressure, volume):
        return ((pressure / 0.4 + density * (velocity_x**2 + velocity_y**2) / 2) * volume).sum()
    def solid(x, y): return (x - 0.5)**2 + y**2 < 0.3**2
    def initial(x, y): return 1, 0, 0, 100 if x**2 + y**2 < 0.1 else 1
"""
)


def example(name, **keys):
    return {"type": "conservation_law", "file": Path(CONFIGS, f"{name}.py"), **keys}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("source", [SPHERE, DUCT, AROUND_A_BALL], ids=["sphere", "duct", "ball"])
def test_a_closed_vessel_keeps_its_mass_and_energy(run, law, source, solver):
    result = run(problem=law(source), solver={"type": solver, "dx": 0.04}, output={"times": [0, 1]})
    for name in ("mass_mean", "energy_mean"):
        assert result[name][1] == pytest.approx(result[name][0], rel=1e-12)
    assert np.nanmax(result["density_mean"][1]) > 1.2
    if source is SPHERE:
        assert result["energy_mean"][0] == pytest.approx(4 / 3 * np.pi * (1 + 99 * 0.213**3) / 0.4, rel=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_spherical_blast_is_where_sedov_found_it(run, solver):
    result = run(problem=example("spherical_blast"), solver={"type": solver, "dx": 0.01}, output={"times": 1})
    assert result["shock_location_mean"] == pytest.approx(1, abs=0.01)


@pytest.mark.verify
@pytest.mark.parametrize("solver", ["tvd", "weno5"])
def test_a_spherical_sound_wave_converges_at_second_order(run, law, solver):
    source = """
        from math import exp
        EQUATIONS, GEOMETRY, DOMAIN = "euler", "spherical", (0, 2)
        def initial(x): return 1.4 + 1e-6 * exp(-16 * x * x), 0, 1 + 1e-6 * exp(-16 * x * x)
    """
    errors = []
    for dx in (0.01, 0.005):
        result = run(problem=law(source), solver={"type": solver, "dx": dx}, output={"times": 1})
        r = result["x"]
        exact = sum(s * np.exp(-16 * s * s) for s in (r - 1, r + 1)) / (2 * r)
        errors.append(np.abs(1e6 * (result["pressure_mean"][0] - 1) - exact).mean())
    assert np.log2(errors[0] / errors[1]) > 1.8


def nozzle_shock(back_pressure):
    """The loss of total pressure that the exit asks for gives the shock's Mach number, and so its section."""

    def section(mach):
        return ((1 + 0.2 * mach**2) / 1.2) ** 3 / mach

    def recovery(mach):
        return (6 * mach**2 / (mach**2 + 5)) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5

    at_exit = brentq(lambda m: section(m) * (1 + 0.2 * m * m) ** -3.5 - 5.95 * back_pressure, 0.01, 1)
    mach = brentq(lambda m: recovery(m) - section(at_exit) / 5.95, 1, 5)
    return 1.5 + np.sqrt((section(mach) - 1) / 2.2)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("back_pressure", [0.5, 0.8])
def test_a_nozzle_settles_with_its_shock_in_place(run, solver, back_pressure):
    problem = example("nozzle", parameters={"back_pressure": back_pressure})
    result = run(problem=problem, solver={"type": solver, "dx": 0.01})
    assert result["shock_location_mean"] == pytest.approx(nozzle_shock(back_pressure), abs=0.005)
    x = result["x"]
    mass_flow = result["density_mean"] * result["velocity_mean"] * (1 + 2.2 * (x - 1.5) ** 2)
    # The file's boundaries copy the cell inside, so the end cells are only of first order.
    is_smooth = (np.abs(x - 1.5) < 1.45) & (np.abs(x - result["shock_location_mean"]) > 0.1)
    assert mass_flow[is_smooth] == pytest.approx(np.sqrt(1.4) / 1.2**3, rel=0.002)
    assert result["exit_velocity_mean"] == result["velocity_mean"][-1]
    assert "t" not in result and not result.warnings


@pytest.mark.parametrize(
    ("mach", "height", "is_open_to_waves"), [(2.5, 3, True), (2.5, 4, False), (3, 3, False)]
)
def test_a_steady_flow_that_is_subsonic_on_an_open_side_says_where(run, law, mach, height, is_open_to_waves):
    """Billig's correlation puts a cylinder's shock 0.386 exp(4.67/M²) ahead of it. A staircase adds some."""
    source = Path(CONFIGS, "bow_shock.py").read_text().replace("(0, 3)", f"(0, {height})")
    result = run(problem=law(source, parameters={"mach": mach}), solver={"type": "tvd", "dx": 0.05})
    assert ("subsonic_outflow" in result.warning_codes) == is_open_to_waves
    is_near = -1 - result["shock_location_mean"][0] < 1.25 * 0.386 * np.exp(4.67 / mach**2)
    assert is_near != is_open_to_waves
    if is_open_to_waves:
        assert message_of(result, "subsonic_outflow").endswith("y = 2.975.")


@pytest.mark.parametrize("mach", [2.83, 2.93])
def test_a_ripple_behind_an_oblique_shock_does_not_move_it(run, mach):
    """The open top reflects a weak wave. In every row the pressure must still rise at the located shock."""
    result = run(problem=example("bow_shock", parameters={"mach": mach}), solver={"type": "tvd", "dx": 0.04})
    steepest = np.nanargmax(np.diff(result["pressure_mean"]), axis=1)
    assert result["shock_location_mean"] == pytest.approx(result["x"][steepest] + 0.02, abs=0.04)


def test_a_march_that_ends_before_the_flow_is_steady_says_so(run):
    result = run(problem=example("nozzle", t_end=5), solver={"type": "tvd", "dx": 0.02})
    assert "not_steady" in result.warning_codes


REFLECTION = """
    EQUATIONS, PARAMETERS = "euler", {"gamma": 1.4}
    def initial(x, y): return 1, 0.3, -0.2, 10 if (x - 0.3)**2 + (y - 0.4)**2 < 0.05 else 1
"""


@pytest.mark.verify
@pytest.mark.parametrize("solver", ["tvd", "weno5"])
def test_a_flat_body_reflects_like_a_wall_of_the_domain(run, law, solver):
    walls = '    DOMAIN, BOUNDARIES = ((0, 1), (0, 1)), {"left": "wall", "top": "wall"}\n'
    body = "    DOMAIN = ((-0.25, 1), (0, 1.25))\n    def solid(x, y): return x < 0 or y > 1\n"
    sections = {"solver": {"type": solver, "dx": 1 / 32}, "output": {"times": 0.4}}
    walled, embedded = (run(problem=law(REFLECTION + text), **sections) for text in (walls, body))
    np.testing.assert_allclose(embedded["density_mean"][0, :32, 8:], walled["density_mean"][0], rtol=1e-7)
    np.testing.assert_array_equal(np.isnan(embedded["density_mean"][0]), embedded["solid_mean"] == 1)


@pytest.mark.verify
@pytest.mark.parametrize(("solver", "order"), [("tvd", 1.8), ("weno5", 4.5)])
def test_the_order_on_a_smooth_vortex(run, law, solver, order):
    """On coarser meshes WENO's weights are still far from the linear ones, and its order is about four."""
    source = """
        from math import exp, pi
        EQUATIONS, DOMAIN, PERIODIC = "euler", ((-8, 8), (-8, 8)), True
        def initial(x, y):
            swirl = 5 / (2 * pi) * exp((1 - x * x - y * y) / 2)
            temperature = 1 - swirl**2 / 7
            return temperature**2.5, 1 - y * swirl, 1 + x * swirl, temperature**3.5
    """
    errors = []
    for cells in (16, 32):
        steps = {"dt": 0.125 / cells} if solver == "weno5" else {}
        result = run(
            problem=law(source, t_end=0.25),
            solver={"type": solver, "dx": 1 / cells, **steps},
            output={"times": [0, 0.25]},
        )
        start, end = result["density_mean"]
        errors.append(np.abs(end - np.roll(start, cells // 4, (0, 1))).mean())
    assert np.log2(errors[0] / errors[1]) > order


@pytest.mark.parametrize("slope", [0.0, 1.0, -2.5])
def test_a_shock_is_placed_along_y_at_any_slant(run, law, slope):
    source = """
        EQUATIONS, DOMAIN, PARAMETERS, TRACK_SHOCK = "euler", ((-1, 1), (-0.4, 0.4)), {"slope": 0}, "leftmost"
        def initial(x, y, slope): return (1, 0, 0, 1) if x + slope * y > 0 else (0.125, 0, 0, 0.1)
    """
    problem = law(source, t_end=0.1, parameters={"slope": slope})
    result = run(problem=problem, solver={"type": "tvd", "dx": 0.01}, output={"times": 0.1, "fields": False})
    stretch, y = np.hypot(1, slope), result["y"][30:50]
    exact = -slope * y - 0.1752156 * stretch
    np.testing.assert_allclose(result["shock_location_mean"][0, 30:50], exact, atol=0.003 * stretch)


@pytest.mark.verify
def test_a_sphere_has_the_bow_shock_that_billig_measured(run, law):
    source = Path(CONFIGS, "bow_shock.py").read_text() + '\nGEOMETRY = "axisymmetric"\n'
    source = source.replace("((-2.5, 0), (0, 3))", "((-1.6, 0), (0, 2.4))")
    result = run(problem=law(source), solver={"type": "tvd", "dx": 0.02})
    assert -1 - result["shock_location_mean"][0] == pytest.approx(0.143 * np.exp(3.24 / 9), abs=0.03)
    assert result["stagnation_pressure_mean"] == pytest.approx(12.061, rel=0.03)  # Rayleigh's pitot formula
    assert "not_steady" not in result.warning_codes


def test_a_source_gives_the_rates_of_the_primitive_variables(run, law):
    source = """
        EQUATIONS, DOMAIN, PERIODIC = "euler", (0, 1), True
        def initial(): return 2, 1, 1
        def source(density, t): return -density, 2 * t, 0.5
    """
    result = run(problem=law(source), solver={"type": "tvd", "dx": 0.02}, output={"times": 1})
    found = [result[f"{name}_mean"].mean() for name in ("density", "velocity", "pressure")]
    assert found == pytest.approx([2 / np.e, 2, 1.5], rel=1e-4)


@pytest.mark.verify
def test_four_quadrants_agree_with_pyclaw(run):
    pytest.importorskip("clawpack")
    from benchmarks.peers import solve_plane

    result = run(
        problem=example("four_quadrants", t_end=0.4),
        solver={"type": "tvd", "dx": 0.01},
        output={"times": [0, 0.4]},
    )
    density, u, v, pressure = (
        result[f"{name}_mean"] for name in ("density", "velocity_x", "velocity_y", "pressure")
    )
    start = np.array([density, density * u, density * v, pressure / 0.4 + density * (u * u + v * v) / 2])[
        :, 0
    ]
    difference = np.abs(solve_plane(start, 0.01, 0.4)[0][0] - density[1]).mean()
    finer = run(
        problem=example("four_quadrants", t_end=0.4),
        solver={"type": "tvd", "dx": 0.005},
        output={"times": 0.4},
    )
    mesh_error = np.abs(finer["density_mean"].reshape(100, 2, 100, 2).mean(axis=(1, 3)) - density[1]).mean()
    assert difference < mesh_error


@pytest.mark.verify
@pytest.mark.parametrize(
    "method", [{"type": "gpc", "order": 3}, {"type": "gpc", "order": 3, "closure": "entropy"}, "dbfe"]
)
def test_intrusive_methods_agree_with_collocation_in_a_duct(run, law, method):
    source = """
        from math import exp
        EQUATIONS, DOMAIN, PARAMETERS = "euler", (0, 1), {"flare": 1}
        def area(x, flare): return 1 + flare * x * x
        def initial(x): return 1, 0.3, 1 + 0.2 * exp(-100 * (x - 0.5)**2)
    """
    problem = law(source, t_end=0.2, parameters={"flare": {"type": "uniform", "low": 0.5, "high": 1.5}})
    sections = {"problem": problem, "solver": {"dx": 0.02}, "output": {"times": 0.2}}
    expected, found = (run(**sections, method=m)["pressure_variance"] for m in ("collocation", method))
    np.testing.assert_allclose(found, expected, atol=0.02 * expected.max())


@pytest.mark.verify
def test_kelvin_helmholtz_samples_do_not_converge_but_their_statistics_do(prepared):
    """The flow is statistically uniform along x, so the statistics are averaged along it."""
    noise = {"type": "correlated", "over": "x", "kernel": "squared_exponential", "amplitude": 0.01}
    noise |= {"correlation_length": 0.05, "modes": 31}
    sections = {"problem": example("kelvin_helmholtz", t_end=2), "noise": noise, "output": {"times": 2}}
    germs, samples = np.random.default_rng(0).normal(size=(12, 31)), []
    for cells in (24, 48, 96, 192):
        model = prepared(**sections, solver={"type": "tvd", "dx": 1 / cells}).study.model
        samples.append(model.solve(germs).values["density"][:, 0])

    def changes(fields):
        pairs = pairwise(fields)
        return [
            np.abs(fine - np.kron(coarse, np.ones((2,) * min(fine.ndim, 2)))).mean() for coarse, fine in pairs
        ]

    of_samples = changes(samples)
    of_means, of_variances = (changes([f(s, axis=(0, 2)) for s in samples]) for f in (np.mean, np.var))
    assert min(of_samples) > 0.1  # a tenth of the jump in density
    assert of_means[-1] < 0.6 * of_means[0] and of_variances[-1] < 0.6 * of_variances[0]


@pytest.mark.verify
def test_a_body_explains_the_sobol_indices_that_are_missing_in_it(run, law):
    source = """
        EQUATIONS, DOMAIN, PARAMETERS = "euler", ((0, 1), (0, 1)), {"size": 0.2, "speed": 1}
        def solid(x, y, size): return x + y < size
        def initial(speed): return 1, speed, 0, 1
    """
    parameters = {name: {"type": "uniform", "low": 0.2, "high": 0.8} for name in ("size", "speed")}
    problem = law(source, t_end=0.05, parameters=parameters)
    result = run(problem=problem, solver={"type": "tvd", "dx": 0.1}, method={"type": "qmc", "samples": 32})
    assert result.attributes["sobol_solves"] and "missing_values" not in result.warning_codes
