"""The peak of raw frames and master flats on disk, over 20 and 200 nights from the loopback archive.

The instrument is the tests' miniature. Every night has the same pixels, so that sizes can be compared to the byte;
only the headers' dates differ, which moves a packed frame's size by a few bytes.
"""

import io
import shutil
from datetime import timedelta

import ncompress
from measuring import WORK, foxspec, show

from foxspec.instrument.model import load_instrument
from foxspec.simulation.observatory import Observatory
from tests.support.archive import LoopbackArchive
from tests.support.project import NIGHT, Project, write_miniature
from tests.support.scratch import Peak, watched

AT_ONCE = 2


def peak_of(nights: int) -> tuple[Peak, int]:
    """And the number of downloads."""
    shutil.rmtree(folder := WORK / f"scratch_{nights}", ignore_errors=True)
    instrument_file = write_miniature(WORK / "miniature.yaml")
    observatory = Observatory(load_instrument(instrument_file))
    project, archive = Project(folder, observatory, instrument_file), LoopbackArchive(observatory.line_list)
    pixels = [frame.hdus() for frame in project.night(frames=1)]
    for number in range(nights):
        for frame, hdus in zip(project.night(NIGHT + timedelta(5 * number), frames=1), pixels, strict=True):
            hdus[0].header.update(frame.header)
            hdus.writeto(content := io.BytesIO())
            archive.add_file(frame.id, frame.header, ncompress.compress(content.getvalue()))
    project.use(archive)
    project.config["scratch_nights"] = AT_ONCE
    with watched(project, archive) as peak:
        usage = foxspec("run", "--config", project.config_file, "--cores", 2, "--", "spectra", cwd=folder)
    archive.close()
    assert len(list(project.layout.out.glob("spectra/*/*_A.fits"))) == nights, "a night was not reduced"
    print(f"  {nights} nights: {usage.wall_s:.0f} s, peak {peak.size / 1e6:.2f} MB", flush=True)
    shutil.rmtree(folder)
    return peak, len(archive.downloads)


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    (few, _), (many, downloads) = peak_of(20), peak_of(200)
    show("peak scratch space at 200 nights, over that at 20", round(many.size / few.size, 2), "×", "≤", 1)
    show("downloads before the first spectrum", many.downloads_at_first_spectrum or downloads, "", "≤", downloads - 1)


if __name__ == "__main__":
    main()
