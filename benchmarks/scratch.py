"""The peak of raw frames and master flats on disk, over 20 and 200 nights from the loopback archive.

The instrument is the tests' miniature. Frames are served unpacked, so that every night has the same size to the byte.
One night at a time, the peak owes nothing to chance. With two, it depends on how their jobs happen to overlap, up to
a ceiling of two whole nights.
"""

import io
import shutil
from datetime import timedelta

from measuring import WORK, foxspec, show

from foxspec.instrument.model import load_instrument
from foxspec.simulation.observatory import Observatory
from tests.support.archive import LoopbackArchive
from tests.support.project import NIGHT, Project, write_miniature
from tests.support.scratch import Peak, watched

FEW, MANY = 20, 200


def peak_of(nights: int, at_once: int) -> tuple[Peak, int, int]:
    """With the number of downloads, and the bytes of one night's frames and master flat."""
    shutil.rmtree(folder := WORK / f"scratch_{nights}", ignore_errors=True)
    instrument_file = write_miniature(WORK / "miniature.yaml")
    observatory = Observatory(load_instrument(instrument_file))
    project, archive = Project(folder, observatory, instrument_file), LoopbackArchive(observatory.line_list)
    pixels = [frame.hdus() for frame in project.night(frames=1)]
    for number in range(nights):
        for frame, hdus in zip(project.night(NIGHT + timedelta(5 * number), frames=1), pixels, strict=True):
            hdus[0].header.update(frame.header)
            hdus.writeto(content := io.BytesIO())
            archive.add_file(frame.id, frame.header, content.getvalue(), suffix=".fits")
    project.use(archive)
    project.config["scratch_nights"] = at_once
    with watched(project, archive) as peak:
        usage = foxspec("run", "--config", project.config_file, "--cores", 2, "--", "spectra", cwd=folder)
    archive.close()
    assert len(list(project.layout.out.glob("spectra/*/*_A.fits"))) == nights, "a night was not reduced"
    print(f"  {nights} nights, {at_once} at once: {usage.wall_s:.0f} s, peak {peak.size:,} bytes", flush=True)
    shutil.rmtree(folder)
    night_bytes = sum(len(content) for _, content in archive.files.values()) // nights + peak.flat_size
    return peak, len(archive.downloads), night_bytes


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    for at_once in (1, 2):
        (few, *_), (many, downloads, night_bytes) = peak_of(FEW, at_once), peak_of(MANY, at_once)
        show(f"peak scratch space at {MANY} nights, over that at {FEW}", many.size / few.size, "×", "≤", 1)
        show(f"that peak, in nights of {night_bytes:,} bytes", many.size / night_bytes, "", "≤", at_once)
        show("most nights on disk", many.nights, "", "≤", at_once)
        first = many.downloads_at_first_spectrum or downloads
        show("downloads before the first spectrum", first, "", "≤", downloads - 1)


if __name__ == "__main__":
    main()
