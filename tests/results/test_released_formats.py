"""What a release has stored opens, whole, in every later one. Never regenerate these fixtures."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

import stochcfd
from stochcfd.execution.archive import read_archive

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"
MARCHES = FORMAT_1.with_name("format-1-marches")  # of the linear ODE under uniform noise, up to t = 1


def test_a_result_of_format_1_opens_whole_and_can_be_drawn():
    result = stochcfd.load(FORMAT_1 / "run")
    with h5py.File(FORMAT_1 / "run/result.h5", locking=False) as stored:
        assert len(stored) == 39
        for name in stored:
            np.testing.assert_array_equal(result[name], stored[name])
        assert dict(stored.attrs).items() <= result.attributes.items()
    assert result["shock_displacement_variance"].tolist() == [0.0008057060609336632, 0.006909402460023084]
    assert result.warning_codes == []
    with_a_warning = replace(result, attributes=result.attributes | {"warnings": "Take more samples."})
    assert with_a_warning.warning_codes == ["uncoded"]
    assert result.to_xarray()["density_mean"].dims == ("t", "x")
    assert {"variance", "fields"} <= stochcfd.plot(result).keys()


def test_a_checkpoint_of_format_1_opens_whole():
    (path,) = FORMAT_1.glob("run/checkpoint/*.zip")
    replicates = read_archive(path, as_plain_data=True)["state"]
    samples = stochcfd.load(FORMAT_1 / "run")["shock_location_samples"]
    assert [replicate["solves"] for replicate in replicates] == [4, 4]
    for replicate in replicates:
        (kept,) = replicate["kept"]
        np.testing.assert_array_equal(kept["values"]["shock_location"], samples[kept["numbers"]])
        assert replicate["moments"]["pressure"]["sums"].shape == (5, 2, 30)


def test_a_checkpoint_of_format_1_opens_as_records_although_their_classes_were_renamed():
    (path,) = FORMAT_1.glob("run/checkpoint/*.zip")
    first, second = read_archive(path)["state"]
    assert first.merged(second).solves == 8


def test_a_folder_of_format_1_survives_a_new_run_of_its_stored_spec(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    stored = {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert stochcfd.run(stochcfd.load(folder).spec, folder).attributes["solves"] == 8
    now = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert all(content in now for content in stored.values())


def test_a_galerkin_march_of_format_1_opens_although_its_records_and_fields_were_renamed():
    finished, under_way = read_archive(MARCHES / "gpc.zip")["state"]
    assert finished.progress == 1 and finished.accumulator.solves == len(finished.solved[0].weights)
    assert 0.5 <= under_way.march.time < 1 and len(under_way.march.snapshots) == 1


def test_a_dbfe_march_of_format_1_opens_although_its_record_and_a_field_were_renamed():
    (state,) = read_archive(MARCHES / "dbfe.zip")["state"]
    assert [snapshot.time for snapshot in state.snapshots] == [0.5, 1]
    assert state.diagnostics.flags == {}
