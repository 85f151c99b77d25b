"""The report's front page."""

from collections import Counter, defaultdict
from statistics import median

from foxspec.pipeline.jobs import Job, Record
from foxspec.products.tables import read_table
from foxspec.report.pages import warnings_for, write_page

MAX_EXAMPLES = 20  # files named for each reason; frames.csv has them all


def run(job: Job) -> Record:
    by_night, left_out = defaultdict(list), defaultdict(list)
    for row in read_table(job.layout.table("frames")):
        if row["status"] == "reduced":
            by_night[row["night"]].append(row)
        elif row["status"] != "used":
            left_out[row["status"], row["reason"]].append(row["file"] or row["frame"])
    years = defaultdict(list)
    for night in sorted(job["needs"]["night_report"], reverse=True):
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
    tables, page = job.record_of("tables"), job.layout.report / "index.html"
    write_page(
        page,
        "index.html",
        tables=tables,
        warnings=warnings_for(tables["flags"]),
        stars={key: job.record_of("star_report", key) for key in job["needs"]["star_report"]},
        years=years,
        left_out=sorted(left_out.items(), key=lambda item: (item[0][0] == "unused", -len(item[1]))),
        examples=MAX_EXAMPLES,
        programmes=sorted({row["programme"] for rows in by_night.values() for row in rows} - {""}),
    )
    return {"note": str(page), "products": job.products(page)}
