"""One star's page of the report."""

from collections import Counter

from foxspec.pipeline.jobs import Job, Record
from foxspec.products.tables import read_table
from foxspec.products.velocities import describe_velocities, read_velocities, read_velocity_table
from foxspec.report.pages import warnings_for, write_page
from foxspec.report.star_plots import plot_star


def run(job: Job) -> Record:
    rows, folder = read_velocities(job.layout.rv(job.key) / "rv.csv"), job.layout.report / "stars"
    picture, page = folder / f"{job.key}.png", folder / f"{job.key}.html"
    plot_star(picture, rows)
    comparison = {}
    if job["needs"]["compare"]:
        products = job.record_of("compare", job.key)["products"]
        comparison = {
            "figures": list(read_table(job.layout.comparison(job.key) / "summary.csv")),
            "pictures": [path for path in products if path.endswith(".png")],
        }
    summary, warnings = (
        describe_velocities(read_velocity_table(job.layout.rv(job.key) / "rv.csv")),
        warnings_for(Counter(flag for row in rows for flag in row["flags"].split())),
    )
    write_page(
        page,
        "star.html",
        name=job["name"],
        folder=job.key,
        rows=rows,
        summary=summary,
        warnings=warnings,
        comparison=comparison,
    )
    return {
        "note": "drawn",
        "name": job["name"],
        "summary": summary,
        "warnings": warnings,
        "products": job.products(page, picture),
    }
