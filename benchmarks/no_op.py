"""The time of a run that finds nothing to do, over 100 and 1,000 nights of 20 science frames each.

The frames are real headers without pixels. The inventory is really run; the later jobs' records and
products are then written empty, since reducing 20,000 frames would take hours.
"""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from astropy.io import fits
from foxspec.pipeline.history import planned_jobs
from foxspec.pipeline.jobs import STAGES, Job, write_json
from measuring import WORK, foxspec, show

from foxspec.instrument.ids import file_stem
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.layout import Layout
from foxspec.products.line_list import write_line_list
from foxspec.simulation.observatory import Observatory, Star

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


def products_of(layout: Layout, stage: str, key: str) -> Iterator[Path]:
    if stage == "extract":
        for entry in Job.read(layout.job(stage, key))["frames"]:
            yield from (layout.spectrum(key[:10], file_stem(entry["exposure"]["frame"]), fibre) for fibre in "AB")
    yield from {
        "tables": [layout.table(name) for name in ("frames", "snr", "frame_list")],
        "rv_inputs": [layout.rv(key) / "inputs.csv"],
        "velocities": [layout.rv(key) / f"rv{part}.csv" for part in ("", "_orders", "_nightly")],
        "night_report": [layout.report / "nights" / f"{key}.png"],
        "star_report": [layout.report / "stars" / f"{key}.png"],
        "front_page": [layout.report / "index.html"],
    }.get(stage, [layout.calibration(key) / stage])


def pretend_done(layout: Layout) -> int:
    jobs = planned_jobs(layout)
    record = {"note": "", "statuses": {"reduced": 1}, "reasons": {}, "flags": {}, "targets": 1, "nights": 1}
    for stage in (stage for stage in STAGES if stage != "compare"):
        for key in jobs.get(stage, ()):
            for path in (paths := list(products_of(layout, stage, key))):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
            write_json(
                layout.record(stage, key), record | {"products": [str(path.relative_to(layout.out)) for path in paths]}
            )
    return sum(map(len, jobs.values()))


def main() -> None:
    observatory, seconds = Observatory(load_instrument()), {}
    template = night_template(observatory)
    for nights in (100, 1000):
        shutil.rmtree(folder := WORK / f"nights_{nights}", ignore_errors=True)
        layout = Layout(folder / "results")
        for number in range(nights):
            write_night(folder / "raw", template, number)
        write_line_list(folder / "lines.csv", observatory.line_list)
        run = ("run", "--raw", "raw", "--line-list", "lines.csv")
        inventory = foxspec(*run, "--", "inventory", cwd=folder).wall_s
        jobs = pretend_done(layout)
        seconds[nights] = foxspec(*run, cwd=folder).wall_s
        assert [path.name for path in layout.out.glob("logs/*")] == ["inventory"], "a job ran"
        print(
            f"{nights} nights, {jobs} jobs: first inventory {inventory:.1f} s, nothing to do {seconds[nights]:.1f} s",
            flush=True,
        )
    show("a run with nothing to do, 1,000 nights and 20,000 frames", seconds[1000], "s", "≤", 30)
    show("the same against 100 nights", seconds[1000] / seconds[100], "×", "≤", 10)

    (folder / "sitecustomize.py").write_text(SPY.format(log=str(log := folder / "opened.txt")))
    foxspec(*run, cwd=folder, env={"PYTHONPATH": str(folder)})
    write_night(folder / "raw", template, 1000)
    foxspec(*run, "--", "inventory", cwd=folder, env={"PYTHONPATH": str(folder)})
    opened = [Path(line).parent.name for line in log.read_text().splitlines()]
    assert opened.count("1000") >= len(template), "the spy did not see the new night"
    show("unchanged frames opened, by that run and for a new night", len(opened) - opened.count("1000"), "", "≤", 0)


if __name__ == "__main__":
    main()
