"""Whole runs against the loopback archive."""

import pytest

from foxspec import FoxspecError
from foxspec.pipeline.preview import preview
from foxspec.settings.load import load_settings
from tests.support.project import LATER_NIGHT, NEXT_NIGHT, NIGHT, edited, stages


@pytest.fixture
def frames(project, archive):
    archive.add(*(frames := project.night(frames=3)))
    project.use(archive)
    return frames


def test_only_what_is_needed_is_fetched_and_the_plan_says_so_first(project, archive, frames):
    archive.add(*project.observatory.calibrations(NEXT_NIGHT), lonely := project.science(LATER_NIGHT))
    archive.add(private := project.science(hours=15), public=False)
    lines = preview(load_settings([project.config_file]))
    assert archive.downloads == [] and lines[1].split() == ["2012-03-04", "3", "7", "10", "0.01"]
    assert "'HD 1234' (5)" in lines[-3] and "proprietary until 2999" in lines[-2] and "no calibrations" in lines[-1]
    project.run()
    assert sorted(archive.downloads) == [frame.id for frame in frames]
    assert [project.rows()[frame.id]["status"] for frame in (frames[-1], private, lonely)] == [
        "reduced",
        "proprietary",
        "skipped",
    ]
    archive.release(private.id)
    project.run()
    assert project.rows()[private.id]["status"] == "reduced" and len(archive.downloads) == len(frames) + 1


def test_frames_that_failed_are_listed_and_tried_by_the_next_run(project, archive, frames):
    for frame, faults in zip(frames[-3:], ([503, "cut"], [404], [401]), strict=True):
        archive.faults[frame.id] = faults
    archive.add(project.science(hours=15))
    project.run()
    assert [project.rows()[frame.id]["status"] for frame in frames[-3:]] == [
        "not_fetched",
        "unavailable",
        "proprietary",
    ]
    assert "master_flat" not in stages(project.run())
    assert len(project.velocities()) == 4 and project.run() == set()


def test_a_failed_query_leaves_the_results_as_they_were(project, archive, frames):
    project.run()
    before, archive.faults["tap"] = project.results(), ["error_as_200"]
    with pytest.raises(FoxspecError, match="query"):
        project.run()
    assert project.results() == before


@pytest.mark.parametrize("limit", [1, 3])
def test_the_limit_on_parallel_downloads(project, archive, frames, limit):
    project.config["archive"]["parallel_downloads"], archive.delay_s = limit, 0.2
    project.run("master_bias")
    assert archive.most_active == limit


def test_projects_share_the_cache_and_what_is_deleted_from_it_comes_back(project, archive, frames):
    project.config["wavelength"] = {}
    project.run("tables")
    project.move_results("another project")
    project.run("tables")
    assert len(archive.downloads) == len(frames) and archive.requests.count("vizier") == 1
    next((project.folder / "cache").glob("*/*.Z")).unlink()
    project.run("tables")
    assert len(archive.downloads) == len(frames) + 1


def test_calibrations_of_the_wrong_read_out_speed_are_replaced(project, archive):
    slow = [
        edited(frame, ESO_DET_READ_SPEED="104kHz")
        for frame in (project.science(), *project.observatory.calibrations(NEXT_NIGHT))
    ]
    archive.add(*project.observatory.calibrations(NIGHT), *slow)
    project.use(archive)
    project.run("tables")
    assert project.rows()[slow[0].id]["calibration"] == "2012-03-05_circular_HARPS_104kHz"
    assert project.run("tables") == set()
