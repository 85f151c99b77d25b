"""One star's page of the report."""

from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record, StarRecord
from foxspec.products.tables import read_table
from foxspec.products.velocities import read_velocities
from foxspec.report.pages import warnings_for, write_page
from foxspec.report.star_plots import plot_star


def run(
    job: Job, name: str, velocities: Path, measured: Path, page: Path, picture: Path, compared: Path | None = None
) -> StarRecord:
    rows, record, comparison = read_velocities(velocities), StarRecord.read(measured), {}
    plot_star(picture, rows)
    if compared:
        comparison = {
            "figures": list(read_table(job.layout.comparison(job.key) / "summary.csv")),
            "pictures": [path for path in Record.read(compared).products if path.endswith(".png")],
        }
    shown = {"summary": record.note, "warnings": warnings_for(record.flags), "comparison": comparison}
    write_page(page, "star.html", name=name, folder=job.key, rows=rows, **shown)
    return StarRecord(note="drawn", name=name, notes=[record.note], flags=record.flags)
