"""The report's front page."""

from collections import Counter, defaultdict
from pathlib import Path
from statistics import median

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record, StarRecord, TablesRecord
from foxspec.products.tables import read_table
from foxspec.report.pages import warnings_for, write_page

MAX_EXAMPLES = 20  # files named for each reason; frames.csv has them all


def run(job: Job, frames: Path, tabled: Path, nights: list[Path], stars: list[Path], page: Path) -> Record:
    by_night, left_out = defaultdict(list), defaultdict(list)
    for row in read_table(frames):
        if row["status"] == "reduced":
            by_night[row["night"]].append(row)
        elif row["status"] != "used":
            left_out[row["status"], row["reason"]].append(row["file"] or row["frame"])
    years = defaultdict(list)
    for night in sorted((path.stem for path in nights), reverse=True):
        rows = by_night[night]
        years[night[:4]].append(
            {
                "night": night,
                "frames": len(rows),
                "targets": sorted({row["target"] for row in rows}),
                "snr": median(float(row["snr"]) for row in rows) if rows else None,
                "warnings": warnings_for(Counter(flag for row in rows for flag in row["flags"].split())),
            }
        )
    tables = TablesRecord.read(tabled)
    write_page(
        page,
        "index.html",
        tables=tables,
        warnings=warnings_for(tables.flags),
        warnings_for=warnings_for,
        stars={path.stem: StarRecord.read(path) for path in stars},
        years=years,
        left_out=sorted(left_out.items(), key=lambda item: (item[0][0] == "unused", -len(item[1]))),
        examples=MAX_EXAMPLES,
        programmes=sorted({row["programme"] for rows in by_night.values() for row in rows} - {""}),
    )
    return Record(note=str(page))
