"""What each change makes a run redo. tests/workflow checks that Snakemake agrees."""

import shutil
from dataclasses import replace

import pytest

from foxspec.pipeline import catalogue
from foxspec.pipeline.jobs import STAGES, Job
from tests.support.project import STAR, stages

AFTER_EXTRACT = {"extract", "tables", "rv_inputs", "velocities"}


@pytest.fixture
def done(project):
    project.add(*project.night(frames=4))
    project.config["extraction"] = {"batch_size": 2}
    project.run()
    return project


@pytest.mark.parametrize(
    ("section", "change", "redone"),
    [
        ("velocity", {"kappa": 5}, {"velocities"}),
        ("extraction", {"rescale_errors": "order"}, AFTER_EXTRACT),
        ("extraction", {"kappa_high": 4}, AFTER_EXTRACT | {"wavelength"}),
        ("extraction", {"aperture": 8}, AFTER_EXTRACT | {"wavelength", "master_flat"}),
        ("calibration", {"max_age_days": 9}, set()),
        ("archive", {"attempts": 5}, set()),
    ],
)
def test_a_changed_parameter_redoes_only_its_stages(done, section, change, redone):
    done.config[section] = done.config.get(section, {}) | change
    assert stages(done.run()) == redone | {"inventory"}


def test_a_new_algorithm_version_redoes_only_its_stages(done, monkeypatch):
    monkeypatch.setitem(STAGES, "wavelength", replace(STAGES["wavelength"], version=99))
    assert stages(done.run()) == AFTER_EXTRACT | {"inventory", "wavelength"}


def test_an_edited_line_list_is_noticed_and_new_coordinates_touch_only_velocities(done):
    path = done.folder / "lines.csv"
    path.write_text(path.read_text().rsplit("\n", 2)[0])
    assert stages(done.run()) == AFTER_EXTRACT | {"inventory", "wavelength"}
    before = done.velocities()
    done.config["targets"] = [{"name": STAR.name, "pmra": 0, "pmdec": 0, "parallax": 100}]
    assert stages(done.run()) == {"inventory", "rv_inputs", "velocities"}
    for old, new in zip(before.values(), done.velocities().values(), strict=True):
        assert (old["secular"], new["secular"]) == ("", "0.0") and abs(float(old["berv"]) - float(new["berv"])) > 0.1


def test_a_late_frame_touches_no_other_batch_opens_no_other_file_and_gives_the_same_results(done, monkeypatch):
    opened, read_header = [], catalogue.read_header
    monkeypatch.setattr(catalogue, "read_header", lambda path, keep: opened.append(path) or read_header(path, keep))
    late = done.add(done.science(hours=9))
    assert [key[-1] for stage, key in done.run() if stage == "extract"] == ["3"] and opened == late
    grown = done.results()
    done.move_results("at once")
    done.run()
    assert done.results() == grown


def test_what_was_deleted_is_made_again(done):
    before = done.results()
    next(done.layout.out.glob("spectra/*/*_B.fits")).unlink()
    assert len([job for job in done.run() if job[0] == "extract"]) == 1
    shutil.rmtree(done.layout.work / "jobs")
    done.run()
    assert done.results() == before


def test_the_velocities_of_a_renamed_star_are_moved_aside(done):
    done.config["targets"] = [{"name": "New", "aliases": [STAR.name]}]
    done.run()
    assert [path.name for path in (done.layout.out / "rv").iterdir()] == ["New"]
    assert (done.layout.out / "superseded" / "rv" / "HD_1234" / "rv.csv").is_file()


def test_a_stage_cannot_read_a_setting_that_it_does_not_declare(done):
    settings = Job.read(next(done.layout.work.glob("jobs/master_flat/*"))).settings
    assert settings.extraction.aperture == 10
    with pytest.raises(AttributeError):
        _ = settings.extraction.kappa_high
