"""The cost and size of a star's page, the front page and the instrument's, from made-up tables of 1,000 nights.

The pages are left in build/bench/report, to be looked at. Those of the nights and frames are not made.
"""

# ruff: noqa: E402 - the process is set up before NumPy is imported
from foxspec.process import set_up_process

set_up_process()

import shutil
import time
from datetime import date
from types import ModuleType

import pandas as pd
from measuring import WORK

from foxspec.pipeline.job import Job
from foxspec.pipeline.layout import ALL, Layout
from foxspec.pipeline.records import Given, StarRecord, TablesRecord
from foxspec.pipeline.stages import front_page, night_report, star_report
from foxspec.products.dataframes import write_dataframe
from foxspec.settings.root import Settings
from tests.support.series import made_up_history, made_up_series

NIGHTS, VELOCITIES_A_NIGHT, FRAMES_A_NIGHT = 1000, 5, 20
STAR = "Made_up"
LAYOUT = Layout(WORK / "report")


def timed(stage: ModuleType, key: str, *arguments: object) -> None:
    name, start = stage.__name__.rpartition(".")[2], time.process_time()
    job = Job(key, 1, Given(settings={"instrument": ""}), Settings(out=LAYOUT.out))
    stage.run(job, *arguments).write(LAYOUT.record(name, key))
    print(f"{name}: {time.process_time() - start:.2f} s of CPU")


def main() -> None:
    shutil.rmtree(LAYOUT.out, ignore_errors=True)
    night_report.warm_up()
    velocities, measured = LAYOUT.rv(STAR) / "rv.csv", LAYOUT.record("velocities", STAR)
    series = made_up_series(NIGHTS, VELOCITIES_A_NIGHT, activity_ms=3, first=date(2004, 1, 1), days=7300)
    write_dataframe(velocities, series)
    StarRecord().write(measured)
    pages = (LAYOUT.report / "stars" / f"{STAR}.{kind}" for kind in ("html", "png"))
    timed(star_report, STAR, STAR, velocities, measured, measured, *pages)

    sets = made_up_history(NIGHTS, odd=(100, 500, 700))
    nights = [LAYOUT.record("night_report", each.night) for each in sets]
    for each, path in zip(sets, nights, strict=True):
        night_report.NightRecord(readings={each.calibration: each.readings}).write(path)
    frames = pd.DataFrame({"night": [each.night for each in sets] * FRAMES_A_NIGHT})
    write_dataframe(
        LAYOUT.table("frames"), frames.assign(status="reduced", target=STAR, snr=99, flags="", programme="")
    )
    TablesRecord(statuses={"reduced": len(frames)}, nights=NIGHTS, targets=1).write(LAYOUT.record("tables"))
    inputs = LAYOUT.table("frames"), LAYOUT.record("tables"), nights, [LAYOUT.record("star_report", STAR)]
    timed(front_page, ALL, *inputs, LAYOUT.report / "index.html", LAYOUT.report / "instrument.html")
    for path in sorted([*LAYOUT.report.glob("*.html"), *LAYOUT.report.glob("stars/*")]):
        print(f"{path.relative_to(LAYOUT.report)}: {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
