"""The time of a run that finds nothing to do, at 1,000 nights of 20 science frames, from a folder and from the archive.

The frames are real headers without pixels, and stand_ins.py stands in for the jobs: reducing them would take hours.
"""

import json
import os
import shutil
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from astropy.io import fits
from measuring import WORK, foxspec, measure, show

from foxspec.instrument.model import load_instrument
from foxspec.simulation.observatory import Observatory, Star
from tests.support.archive import LoopbackArchive

NIGHTS = 1000
FIRST_NIGHT = date(2008, 1, 1)
SPY = """import sys
def spy(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".fits"):
        print(arguments[0], file=open({log!r}, "a"), flush=True)
sys.addaudithook(spy)
"""


def night_template(observatory: Observatory) -> list[fits.Header]:
    stars = [
        replace(Star(), name=f"HD {n}", astrometry=replace(Star().astrometry, ra_deg=10.0 * n)) for n in range(1, 11)
    ]
    science = (observatory.science(observatory.after_noon(FIRST_NIGHT, 8 + n / 4), stars[n % 10]) for n in range(20))
    return [frame.header for frame in (*observatory.calibrations(FIRST_NIGHT), *science)]


def write_night(raw: Path, template: list[fits.Header], number: int) -> None:
    (folder := raw / str(number)).mkdir(parents=True)
    for index, header in enumerate(template):
        day = header["DATE-OBS"][:10]
        text = (
            fits.PrimaryHDU(header=header).header.tostring()
            if number == 0
            else (raw / "0" / f"{index}.fits").read_text()
        )
        moved = text.replace(day, (date.fromisoformat(day) + timedelta(number)).isoformat())
        mjd = int(header["MJD-OBS"])
        (folder / f"{index}.fits").write_text(moved.replace(f" {mjd}.", f" {mjd + number}."))


def list_in(archive: LoopbackArchive, template: list[fits.Header]) -> None:
    for header in map(dict, template):
        for number in range(NIGHTS):
            start = f"{date.fromisoformat(header['DATE-OBS'][:10]) + timedelta(number)}{header['DATE-OBS'][10:]}"
            archive.add_file(f"HARPS.{start}", header | {"DATE-OBS": start, "MJD-OBS": header["MJD-OBS"] + number}, b"")


def nothing_to_do(folder: Path, config: dict) -> float:
    (folder / "config").mkdir(parents=True)
    (folder / "config" / "config.yaml").write_text(json.dumps(config))
    measure(sys.executable, Path(__file__).with_name("stand_ins.py"), cwd=folder)
    runs = [foxspec("run", cwd=folder) for _ in range(2)]
    assert not (folder / "results" / "logs").exists(), "a job ran"
    print(f"  {folder.name}: " + "; ".join(f"{run.wall_s:.1f} s, {run.cpu_s:.1f} of CPU" for run in runs), flush=True)
    return max(run.wall_s for run in runs)


def main() -> None:
    observatory = Observatory(load_instrument())
    template, archive = night_template(observatory), LoopbackArchive(observatory.line_list)
    shutil.rmtree(work := WORK / "no_op", ignore_errors=True)
    for number in range(NIGHTS):
        write_night(work / "headers", template, number)
    list_in(archive, template)
    selection = {"cache": "cache", "programmes": ["SIMULATED"]}
    for name, config in (("folder", {"raw": "../headers"}), ("archive", {"archive": archive.urls | selection})):
        seconds = nothing_to_do(work / name, config)
        show(f"nothing to do at 1,000 nights and 20,000 frames, {name}", seconds, "s", "≤", 30)
    archive.close()

    (work / "sitecustomize.py").write_text(SPY.format(log=str(log := work / "opened.txt")))
    write_night(work / "headers", template, NIGHTS)
    foxspec("run", "--", "--dry-run", cwd=work / "folder", env={"PYTHONPATH": os.pathsep.join([str(work), *sys.path])})
    opened = [Path(line).parent.name for line in log.read_text().splitlines()]
    assert opened.count(str(NIGHTS)) >= len(template), "the spy did not see the new night"
    show("unchanged frames opened to plan a new night", len(opened) - opened.count(str(NIGHTS)), "", "≤", 0)


if __name__ == "__main__":
    main()
