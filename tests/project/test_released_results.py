"""A results folder that a release really wrote. The release is taken from the history, and run."""

import io
import shutil
import subprocess
import tarfile

import pytest
import yaml

import foxspec as library
from tests.support.paths import ROOT
from tests.support.project import foxspec

FORMAT_1 = "9ebba36"


@pytest.fixture
def release(tmp_path):
    archived = shutil.which("git") and subprocess.run(["git", "archive", FORMAT_1], cwd=ROOT, capture_output=True)
    if not archived or archived.returncode:
        pytest.skip(f"commit {FORMAT_1} is not in this copy's history")
    with tarfile.open(fileobj=io.BytesIO(archived.stdout)) as tar:
        tar.extractall(tmp_path / "release", filter="data")
    return tmp_path / "release"


def test_a_folder_of_format_1_opens_and_a_new_run_on_it_loses_nothing(project, release):
    files = release / "src/foxspec/instrument/harps.yaml", release / "tests/support/miniature.yaml"
    harps, miniature = (yaml.safe_load(path.read_text()) for path in files)
    (instrument := project.folder / "instrument.yaml").write_text(yaml.safe_dump(harps | miniature))
    project.add(*project.night())
    project.config |= {"instrument": str(instrument), "exports": ["s1d", "radvel"]}
    del project.config["archive"]  # nothing is fetched, and it has keys that the release lacks
    made = foxspec("run", "--config", project.config_file, cwd=project.folder, env={"PYTHONPATH": f"{release}/src"})
    out = project.layout.out
    assert made.returncode == 0 and (out / "work" / "jobs").is_dir(), made.stderr

    results, spectrum = library.Results(out), min(out.glob("spectra/*/*_A.fits"))
    old = {"frames": results.frames(), "snr": results.snr(), "rv": results.velocities("HD 1234")}
    assert len(old["rv"]) == 2 and library.read_spectrum(spectrum).provenance["algorithm"] == 1
    assert foxspec("plot", spectrum, "--order", 400, cwd=project.folder).returncode == 0
    kept = ("spectra", "calibrations", "tables", "rv", "exports", "report")
    before = {path.relative_to(out) for name in kept for path in (out / name).rglob("*.*")}

    project.config["exports"] = ["radvel"]
    project.run(None)
    for path in before:
        assert (out / path).is_file() != (out / "superseded" / path).is_file() == (path.parts[0] == "exports"), path
    new = {"frames": results.frames(), "snr": results.snr(), "rv": results.velocities("HD 1234")}
    for name, table in old.items():
        assert list(new[name].columns[: table.shape[1]]) == list(table.columns)
        assert new[name]["frame"].tolist() == table["frame"].tolist()
    assert new["rv"]["rv"].tolist() == pytest.approx(old["rv"]["rv"].tolist(), abs=0.5)
    provenance = library.read_spectrum(spectrum).provenance
    assert min(provenance[stage]["algorithm"] for stage in ("master_bias", "master_flat", "wavelength")) > 1
    assert project.run(None) == set()
