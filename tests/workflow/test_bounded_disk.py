"""Night by night from the archive. benchmarks/scratch.py does the same with 200 nights."""

import re
from datetime import timedelta

import numpy as np
import pytest

from foxspec.pipeline.planning.preview import preview
from foxspec.settings.load import load_settings
from tests.support.paths import ROOT
from tests.support.project import NIGHT
from tests.support.scratch import STOPPED, failing_run, watched
from tests.support.spectra import drs_tar

NIGHTS, AT_ONCE = 6, 2
AS_A_MODULE = """import foxspec
module reduction:
    snakefile: foxspec.snakefile()
    config: config
use rule * from reduction as fox_*
"""


def many_nights(project, count=NIGHTS):
    return [frame for number in range(count) for frame in project.night(NIGHT + timedelta(10 * number), frames=1)]


def test_scratch_space_stays_at_a_few_nights_and_spectra_come_before_the_last_download(project, archive):
    archive.add(*many_nights(project))
    project.use(archive)
    project.config["scratch_nights"] = AT_ONCE
    with watched(project, archive) as peak:
        project.run("rv_inputs")
    out, raw_bytes = project.layout.out, sum(len(content) for _, content in archive.files.values()) / NIGHTS
    assert peak.downloads_at_first_spectrum < len(archive.files) / 2 and sorted(archive.downloads) == sorted(
        archive.files
    )
    assert not [*out.rglob("*.Z"), *out.rglob("flat.fits"), *project.folder.glob("cache/*/*")]
    assert peak.nights == AT_ONCE and project.run("rv_inputs") == set()
    dropped = project.results()

    del project.config["scratch_nights"]
    project.move_results("kept")
    project.run("rv_inputs")
    assert raw_bytes < peak.size <= 1.01 * AT_ONCE * (raw_bytes + peak.flat_size)
    assert {path: content for path, content in project.results().items() if path.name != "flat.fits"} == dropped


@pytest.mark.parametrize("from_archive", [True, False])
def test_nights_do_not_pile_up_while_the_line_list_is_slow_to_come(project, archive, from_archive):
    (archive if from_archive else project).add(*many_nights(project))
    if from_archive:
        project.use(archive)
    project.config["archive"] |= archive.urls
    project.config |= {"scratch_nights": AT_ONCE, "wavelength": {"line_list": "vizier"}}
    archive.faults["vizier"] = ["silence"]
    with watched(project, archive) as peak:
        project.run("extract")
    assert len(list(project.layout.out.glob("spectra/*/*_A.fits"))) == NIGHTS and peak.nights <= AT_ONCE


@pytest.mark.parametrize("way", ["foxspec", "snakemake", "module"])
def test_jobs_that_keep_failing_end_the_run_before_the_disk_fills(project, archive, way):
    archive.add(*many_nights(project))
    project.use(archive)
    project.config["scratch_nights"] = 1
    (project.folder / "paper.smk").write_text(AS_A_MODULE)
    command = {
        "foxspec": ["foxspec", "run", "--config"],
        "snakemake": ["snakemake", "spectra", "-s", ROOT / "Snakefile", "--configfile"],
        "module": ["snakemake", "fox_spectra", "--keep-going", "-s", "paper.smk", "--configfile"],
    }[way]
    with watched(project, archive) as peak:
        said = failing_run(project, [*command, project.config_file, "--cores", 2])
    assert said.count(STOPPED) == 1 and peak.nights in (2, 3)  # one failure alone does not stop the others
    project.run("extract")
    assert len(list(project.layout.out.glob("spectra/*/*_A.fits"))) == NIGHTS
    assert sorted(archive.downloads) == sorted(archive.files)


def test_no_nights_pile_up_for_a_line_list_that_cannot_be_had(project, archive):
    archive.add(*many_nights(project))
    project.use(archive)
    project.config |= {"scratch_nights": AT_ONCE, "wavelength": {"line_list": "vizier"}}
    archive.faults["vizier"] = [503] * 9
    with watched(project, archive) as peak:
        said = project.cli(succeeds=False).stderr
    assert STOPPED in said and peak.nights <= 1


def test_esos_products_for_a_comparison_do_not_hold_up_the_nights(project, archive):
    archive.add(*(frames := many_nights(project, 3)))
    for frame in frames[7::8]:
        archive.add_drs(frame.id, drs_tar(frame, project.folder, np.random.default_rng(0)))
    project.use(archive, fetch_drs=True)
    project.run(None, "fetch")
    assert [name.startswith("ADP") for name in archive.downloads] == [False] * len(frames) + [True] * 3


def test_the_plans_peak_holds_every_night_that_shares_a_calibration_set(project, archive):
    archive.add(*project.observatory.calibrations(NIGHT))
    archive.add(*(project.science(NIGHT + timedelta(day), 8 + n / 4) for day in range(3) for n in range(10)))
    project.use(archive)
    project.config["scratch_nights"] = 1
    (line,) = (line for line in preview(load_settings([project.config_file])) if line.startswith("Peak disk"))
    raw_gb = sum(len(content) for _, content in archive.files.values()) / 1e9
    assert float(re.search(r"([\d.]+) raw frames", line)[1]) == pytest.approx(raw_gb, abs=0.008)
