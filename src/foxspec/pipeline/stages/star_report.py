"""One star's page of the report."""

from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record, StarRecord
from foxspec.products.tables import read_table, rounded
from foxspec.products.velocities import read_velocity_table
from foxspec.report.pages import write_assets
from foxspec.report.star_page import Comparison, Star, figures_of, write_star_page


class StarPageRecord(StarRecord):
    """With its line on the front page."""

    spectra: int = 0
    velocities: int = 0
    rms_ms: float | None = None
    error_ms: float | None = None


def run(
    job: Job,
    name: str,
    velocities: Path,
    measured: Path,
    listed: Path,
    page: Path,
    picture: Path,
    compared: Path | None = None,
) -> StarPageRecord:
    table, comparison = read_velocity_table(velocities), None
    if compared:
        comparison = Comparison(
            figures=list(read_table(job.layout.comparison(job.key) / "summary.csv")),
            pictures=[path for path in Record.read(compared).products if path.endswith(".png")],
        )
    star = Star(name, velocities.parent, table, StarRecord.read(listed).notes, comparison)
    write_assets(job.layout.report)
    script, figures = write_star_page(page, picture, star, job.instrument), figures_of(table)
    return StarPageRecord(
        note="drawn",
        products=job.layout.relative(script),
        name=name,
        flags=StarRecord.read(measured).flags,
        spectra=len(table),
        velocities=figures.velocities,
        rms_ms=rounded(figures.rms_ms),
        error_ms=rounded(figures.error_ms),
    )
