"""Night by night from the archive. benchmarks/scratch.py does the same with 200 nights."""

from datetime import timedelta

from tests.support.project import NIGHT
from tests.support.scratch import watched

NIGHTS, AT_ONCE = 6, 2


def test_scratch_space_stays_at_a_few_nights_and_spectra_come_before_the_last_download(project, archive):
    for number in range(NIGHTS):
        archive.add(*project.night(NIGHT + timedelta(10 * number), frames=1))
    project.use(archive)
    project.config["scratch_nights"] = AT_ONCE
    with watched(project, archive) as peak:
        project.run("rv_inputs")
    out, raw_bytes = project.layout.out, sum(len(content) for _, content in archive.files.values()) / NIGHTS
    assert peak.downloads_at_first_spectrum < len(archive.files) / 2 and sorted(archive.downloads) == sorted(
        archive.files
    )
    assert not [*out.rglob("*.Z"), *out.rglob("flat.fits"), *project.folder.glob("cache/*/*")]
    assert project.run("rv_inputs") == set()
    dropped = project.results()

    del project.config["scratch_nights"]
    project.move_results("kept")
    project.run("rv_inputs")
    flat_bytes = next(project.layout.out.glob("calibrations/*/flat.fits")).stat().st_size
    assert raw_bytes < peak.size <= 1.01 * AT_ONCE * (raw_bytes + flat_bytes)
    assert {path: content for path, content in project.results().items() if path.name != "flat.fits"} == dropped
