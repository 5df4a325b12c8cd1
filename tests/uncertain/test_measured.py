"""Histories and covariance matrices from CSV files."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcfd.errors import RunError, SpecError
from stochcfd.noise.correlated import Correlated
from stochcfd.noise.measured import Measured, MeasuredCovariance
from stochcfd.noise.measured.numbers import read_numbers

NO_GERMS = np.empty((1, 0))
TIMES, VALUES = np.array([0, 0.5, 2]), [1.25, -0.5, 1234.5]
PLAIN = "time,velocity\n0,1.25\n0.5,-0.5\n2,1234.5\n"
MATRIX = np.array([[4, 1, -0.5], [1, 2, 0.25], [-0.5, 0.25, 3]])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "data.csv"

    return save


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (PLAIN, {}),
        (PLAIN.encode("utf-8-sig"), {}),
        ("\ufeff0,1.25\r\n0.5,-0.5\r\n2,1234.5", {}),
        (PLAIN.replace(",", "\t").encode("utf-16"), {}),
        (PLAIN.replace("\n", "\r"), {}),
        ("Prüfstand 7;;\n;;\nZeit;v;\ns;m/s;\n0;1,25;\n;;\n0,5;-0,5;\n\n2;1.234,5;\n".encode("cp1252"), {}),
        ("sep=;\n0;1,25\n0,5;−5E-01\n2;1\u00a0234,5\nSumme;1235,25\n", {}),
        ('"t","v"\n"0","1,25"\n"0,5","-0,5"\n"2","1234,5"\n', {}),
        ('Run,7\nRate,1000,Hz\n\nt,v\n0,125%\n0.5,(0.5)\n2,"1,234.5"\n', {}),
        ("# t v\n  0.0   1.25D+00\n# a remark\n  0.5  -0.5\n  2.0   1234.5\n", {}),
        ("0 1,25\n0,5 -0,5\n2 1234,5\n", {}),
        (",t,v,remark\n,0,1.25,start\n,0.5,-0.5\n,t,v,remark\n,2,1234.5\n,2,1234.5\n", {}),
        ("v,Time (s)\n1234.5,2\n-0.5,0.5\n1.25,0\n", {}),
        (",t [s],p,v\n0,0,9,1.25\n1,0.5,,-0.5\n2,2,9,1234.5\n3,3,9,\n", {"columns": ["t", "V"]}),
        ("v [m/s];t/s\n1,25;0\n-0,5;0,5\n1234,5;2\n", {}),
        ("tension;Time_s\n1,25;0\n-0,5;0,5\n1234,5;2\n", {}),
        ("7,0,1.25\n8,0.5,-0.5\n9,2,1234.5\n", {"columns": [2, 3]}),
        ("0;1.25\n500;-0.5\n2,000;1234.5\n", {"decimal": "point", "coordinate_unit": 1000}),
        ("0,4.5\n0.5,1\n2,2471\n", {"relative_to": 2}),
    ],
)
def test_a_history_is_read_however_it_was_saved(saved, content, keys):
    process = Measured(file=saved(content), **keys).process(0, 2)
    assert list(process.knots) == list(TIMES)
    assert list(process.values(NO_GERMS, TIMES)[0]) == VALUES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "needs two columns"),
        ("1.25\n1.5\n", "needs two columns"),
        (b"PK\x03\x04 a workbook", "is a workbook"),
        ("0;1.250\n1;1.300\n2;1.100\n", "line 1, holds 1.250, .* noise.decimal"),
        ("0;1,250\n0.5;1,300\n2;1,100\n", "holds 1,250, .* noise.decimal"),
        ("0;0.5\n1;0,25\n2;1\n", "line 2, holds 0,25, .* one mark"),
        ("0,0,1,25\n0,5,1,5\n2,0,1,75\n", "decimal marks"),
        ("v\n0,1\n1,25\n2,3\n", "one column with decimal commas"),
        ("t,v\n0,1\n1,1,5\n2,1\n", "line 3, has more numbers"),
        ("t,p,v\n0,1,2\n2,1,2\n", r"noise.columns: .* column 2 \(p\), column 3 \(v\)"),
        ("n,t,v\n0,0,1.2 m/s\n2,1,1.3 m/s\n", "noise.columns"),
        ("t,v\n0,1\n1,#N/A\n2,1\n", "line 3, holds '#N/A'"),
        ("t,v\n0,1\n#REF!,5\n2,1\n", "line 3, holds '#REF!'"),
        ("t,v\n0,nan\n1,1\n2,1\n", "line 2, holds 'nan'"),
        ("t,v\n0,1\n\n1,\n2,1\n", "line 4, holds an empty cell"),
        ("t,v\n0,1\n1,1e999\n2,1\n", "too large"),
        ("t,v\n00:00:00,1\n00:00:02,2\n", "'00:00:00' .* plain numbers"),
        ("0,1\n1.5,1\n1,2\n2,1\n", "line 3, has the time 1 after 1.5"),
        ("0,1\n1,1\n1,2\n2,1\n", "more digits"),
        ("0,1\n1.5,1\n", "covers 0 to 1.5, but .* from 0 to 2"),
    ],
)
def test_a_doubtful_history_is_refused_with_its_cause(saved, content, cause):
    with pytest.raises(SpecError, match=cause):
        Measured(file=saved(content)).process(0, 2)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.4f", ".17g", ".6E"]))
def test_a_number_survives_either_decimal_mark(number, style):
    text = format(number, style)
    swapped = text.translate(str.maketrans(".,", ",."))
    expected = [float(text.replace(",", ""))]
    assert list(read_numbers([text], "point", ";")) == list(read_numbers([swapped], "comma", ";")) == expected


def test_a_measured_sine_moves_the_shock_as_the_sine_does(run, saved):
    rows = "".join(f"{t};{1.25 * (1 + 0.1 * np.sin(np.pi * t))}\n" for t in np.linspace(-1, 6, 2801))
    measured, sine = (
        run(problem="piston", solver="linear_theory", noise=noise)
        for noise in ({"type": "measured", "file": str(saved(rows)), "relative_to": 1.25}, "sine")
    )
    for name in ("shock_displacement_mean", "shock_displacement_mean_theory"):
        assert measured[name] == pytest.approx(sine[name], abs=1e-5)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("4,1,-0.5\n1,2,0.25\n-0.5,0.25,3\n", {"span": [0, 1]}),
        ("0,0.5,1\n4,1,-0.5\n1,2,0.25\n-0.5,0.25,3\n", {}),
        ("0,4,1,-0.5\n0.5,1,2,0.25\n1,-0.5,0.25,3\n", {}),
        ("\ufeffKovarianz;;;\nLauf;7\n\n;0;0,5;1\n0;4;1;-0,5\n0,5;1;2;0,25\n1;-0,5;0,25;3\n;;;\n", {}),
        ("t,t = 0 s,t = 0.5 s,t = 1 s\na,4,1,-0.5\nb,1,2,0.25\nc,-0.5,0.25,3\n", {}),
        (
            ",Column 1,Column 2,Column 3\nColumn 1,4,,\nColumn 2,1,2,\nColumn 3,-0.5,0.25,3\n",
            {"span": [0, 1]},
        ),
        ("t,0,0.5,1\n0,4,1,-0.5\n0.5,,2,0.25\n1,,,3\n", {}),
        ("t,1,0.5,0\n1,3,0.25,-0.5\n0.5,0.25,2,1\n0,-0.5,1,4\n", {}),
        (",0,1,2\n0,4,1,-0.5\n1,1,2,0.25\n2,-0.5,0.25,3\n", {"span": [0, 1], "germ": "uniform"}),
    ],
)
def test_a_matrix_is_read_however_it_was_laid_out(saved, content, keys):
    process = MeasuredCovariance(file=saved(content), amplitude=2, **keys).process(0, 1)
    shapes = process.values(np.eye(3), np.array([0, 0.5, 1]))
    assert process.germs[0].variance * shapes.T @ shapes == pytest.approx(4 * MATRIX)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("words only\n", "no matrix"),
        ("2,1\n1,2\n", "does not say at which times"),
        ("0 s,500 ms,1 s\n2,1,0\n1,2,1\n0,1,2\n", "in one unit"),
        (",0,1\n0,2,1\n1,1,2\n", "may only count the rows"),
        (",0,3\n0,2,1\n4,1,2\n", "differently"),
        ("1,2,3,4,5\n1,2,3,4,5\n", "2 rows .* 5 columns"),
        (",0,3\n0,2,1\n3,0.5,2\n", "line 2, has 1 in column 3, but its mirror image on line 3 is 0.5"),
        (",0,3\n0,1,2\n3,2,1\n", "eigenvalue -1"),
        ("0,0,3\n0,2,1\n3,1,2\n", "corner"),
        (",0,3\n0,2,#N/A\n3,1,2\n", "line 2, holds '#N/A'"),
        (",0,3\n0,0,0\n3,0,0\n", "only zeros"),
        (",0,0.5\n0,2,1\n0.5,1,2\n", "covers 0 to 0.5"),
    ],
)
def test_a_doubtful_matrix_is_refused_with_its_cause(saved, content, cause):
    with pytest.raises(SpecError, match=cause):
        MeasuredCovariance(file=saved(content)).process(0, 1)


def _table(points, matrix, style=".17g"):
    return "\n".join(",".join(format(x, style) for x in row) for row in [points, *matrix])


def test_a_tabulated_exponential_covariance_has_the_exact_modes(saved):
    points = 1.5 * np.linspace(0, 1, 151) ** 1.3  # uneven, and beyond the interval
    file = saved(_table(points, np.exp(-np.abs(points[:, None] - points))))
    measured, exact = MeasuredCovariance(file=file, modes=3), Correlated(modes=3)
    ours, theirs, times = measured.process(0, 1), exact.process(0, 1), np.array([0.1, 0.4, 1])
    assert ours.values(np.eye(3), times) == pytest.approx(theirs.values(np.eye(3), times), abs=2e-3)
    assert ours.kept_variance == pytest.approx(theirs.kept_variance, abs=2e-3)
    expected = exact.integral_covariance(times[:, None], times)
    assert measured.integral_covariance(times[:, None], times) == pytest.approx(expected, rel=1e-3)


def test_negative_eigenvalues_from_rounding_are_reported(saved):
    points = np.linspace(0, 1, 21)
    noise = MeasuredCovariance(file=saved(_table(points, np.exp(-((points[:, None] - points) ** 2)), ".3g")))
    assert "negative eigenvalues" in noise.notes[1]


def test_a_changed_file_is_not_taken_for_a_finished_run(run, prepared, saved, tmp_path):
    spec = {"problem": "linear_ode", "noise": {"type": "measured", "file": str(saved("0,1\n1,1\n"))}}
    assert run(tmp_path / "run", **spec)["y_mean"][-1] == pytest.approx(np.e)
    begun = prepared(**spec)
    saved("0,2\n1,2\n")
    assert run(tmp_path / "run", **spec)["y_mean"][-1] == pytest.approx(np.e**2)
    with pytest.raises(RunError, match="changed during the run"):
        begun.study.variant({})


@pytest.mark.parametrize(
    ("kind", "content"), [("measured", "0,1\n1,3\n"), ("measured_covariance", ",0,2\n0,2,1\n2,1,2\n")]
)
def test_a_worker_needs_no_file(prepared, saved, kind, content):
    file = saved(content)
    noise = {"type": kind, "file": str(file), "amplitude": {"type": "uniform", "low": 0.5, "high": 1}}
    model = prepared(problem="linear_ode", noise=noise).study.model
    sent, germs = pickle.dumps(model), np.full((1, len(model.germs)), 0.3)
    expected = model.solve(germs).values["y"]
    file.unlink()
    assert np.array_equal(pickle.loads(sent).solve(germs).values["y"], expected)
