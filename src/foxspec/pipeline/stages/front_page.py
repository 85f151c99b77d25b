"""The report's front page, and the instrument's."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record, TablesRecord
from foxspec.pipeline.stages.night_report import NightRecord
from foxspec.pipeline.stages.star_report import StarPageRecord
from foxspec.products.tables import number, read_table, rounded
from foxspec.report.instrument_page import SetReadings, write_instrument_page
from foxspec.report.pages import Explained, explain_all, write_assets, write_page

MAX_EXAMPLES = 20  # files named for each reason; frames.csv has them all


@dataclass(frozen=True)
class _Night:
    night: str
    frames: int
    targets: list[str]
    snr: float | None
    warnings: list[Explained]

    @property
    def year(self) -> str:
        return self.night[:4]

    @classmethod
    def of(cls, night: str, rows: Sequence[Mapping[str, str]]) -> "_Night":
        snr = rounded(median(number(row["snr"]) for row in rows), 1) if rows else None
        flags = Counter(flag for row in rows for flag in row["flags"].split())
        return cls(night, len(rows), sorted({row["target"] for row in rows}), snr, _warnings(flags))


def run(
    job: Job, frames: Path, tabled: Path, nights: list[Path], stars: list[Path], page: Path, instrument_page: Path
) -> Record:
    by_night, left_out = defaultdict(list), defaultdict(list)
    for row in read_table(frames):
        if row["status"] == "reduced":
            by_night[row["night"]].append(row)
        elif row["status"] != "used":
            left_out[row["status"], row["reason"]].append(row["file"] or row["frame"])
    listed = [_Night.of(path.stem, by_night[path.stem]) for path in sorted(nights, reverse=True)]
    sets = [
        SetReadings(key, path.stem, readings)
        for path in nights
        for key, readings in NightRecord.read(path).readings.items()
    ]
    tables, pages = TablesRecord.read(tabled), {path.stem: StarPageRecord.read(path) for path in stars}
    flags = Counter(tables.flags) | sum((Counter(star.flags) for star in pages.values()), Counter[str]())
    write_page(
        page,
        "index.html",
        tables=tables,
        flags=_warnings(flags),
        stars=pages,
        explain_all=explain_all,
        leading=max(pages, key=lambda folder: pages[folder].velocities, default=None),
        nights=listed,
        data={"nights": [asdict(night) for night in listed]},
        outliers=write_instrument_page(instrument_page, sets, job.instrument),
        left_out=sorted(left_out.items(), key=lambda item: (item[0][0] == "unused", -len(item[1]))),
        examples=MAX_EXAMPLES,
        programmes=sorted({row["programme"] for rows in by_night.values() for row in rows} - {""}),
    )
    return Record(note=str(page), products=job.layout.relative(*write_assets(job.layout.report)))


def _warnings(flags: Mapping[str, int]) -> list[Explained]:
    return [flag for flag in explain_all(flags) if flag.effect != "note"]
