"""Result files: what other tools see in them, and what is said of bad ones."""

from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray
import yaml

import stochcfd
from stochcfd.model.estimate import Axis, Dataset
from stochcfd.results.xdmf import xdmf_text

SPEC = {
    "problem": {"type": "piston", "t_end": 1},
    "solver": {"dx": 0.02},
    "noise": {"type": "brownian", "amplitude": 0.3, "steps": 16},
    "method": {"samples": 32},
    "output": {"times": [0.5, 1]},
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory, run):
    folder = tmp_path_factory.mktemp("run")
    return run(folder, **SPEC), folder / "result.h5"


def test_xarray_opens_it(stored):
    result, path = stored
    with xarray.open_dataset(path) as dataset:
        assert dataset["density_variance"].dims == ("t", "x")
        assert dataset["shock_location_samples"].dims == ("sample", "t")
        assert dataset.attrs["format_version"] == 1 and dataset.attrs["solves"] == 32
        xarray.testing.assert_equal(dataset, result.to_xarray())


def test_its_spec_reruns_it(stored, run):
    with h5py.File(stored[1]) as file:
        again = run(**yaml.safe_load(file.attrs["spec"]))
        for name in file:
            np.testing.assert_array_equal(again[name], file[name])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda b: b[: len(b) // 2], "truncated or damaged"),
        (lambda b: b"", "truncated or damaged"),
        (lambda b: b"problem: piston", "not an HDF5 file"),
    ],
)
def test_a_spoilt_file_is_named_for_what_it_is(stored, tmp_path, spoil, message):
    (tmp_path / "result.h5").write_bytes(spoil(stored[1].read_bytes()))
    with pytest.raises(stochcfd.InputError, match=message):
        stochcfd.load(tmp_path)


def test_a_flipped_bit_in_the_numbers_is_noticed(stored, tmp_path):
    content = bytearray(stored[1].read_bytes())
    content[content.index(stored[0]["shock_displacement_variance"].tobytes())] ^= 1
    (tmp_path / "result.h5").write_bytes(content)
    with pytest.raises(stochcfd.InputError, match="damaged"):
        stochcfd.load(tmp_path)


@pytest.mark.parametrize(
    ("attributes", "message"), [({}, "not a result"), ({"format_version": 99}, "upgrade")]
)
def test_foreign_and_newer_files(tmp_path, attributes, message):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file.attrs.update(attributes)
    with pytest.raises(stochcfd.InputError, match=message):
        stochcfd.load(tmp_path / "other.h5")


def test_xdmf_points_at_each_time_of_each_plane_and_keeps_text_as_text(stored):
    assert xdmf_text(stored[0], "result.h5") is None
    axes = {name: Axis(np.arange(count) + 0.5, name) for name, count in (("t", 2), ("y", 3), ("x", 4))}
    result = stochcfd.Result(axes, {"a<b&_mean": Dataset(np.zeros((2, 3, 4)), ("t", "y", "x"), "")}, {})
    grids = ElementTree.fromstring(xdmf_text(result, "result.h5")).findall("Domain/Grid/Grid")
    assert [grid.find("Time").get("Value") for grid in grids] == ["0.5", "1.5"]
    assert [item.text for item in grids[1].find("Attribute/DataItem")] == [
        "1 0 0 1 1 1 1 3 4",
        "result.h5:/a<b&_mean",
    ]
