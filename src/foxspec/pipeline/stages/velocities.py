"""One star's velocities and activity indicators."""

from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import StarRecord
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.spectrum import read_pixels
from foxspec.products.velocities import describe_velocities
from foxspec.velocity.tables import write_velocities


def run(job: Job, table: Path) -> StarRecord:
    layout, folder = job.layout, table.parent
    rows = write_velocities(
        folder, lambda path: read_pixels(layout.out / path), job.settings.velocity, job.instrument, job.threads
    )
    flags = rows["flags"].astype(str).str.split().explode().value_counts()
    return StarRecord(
        note=describe_velocities(rows),
        flags={str(flag): count for flag, count in flags.items() if worst_effect([str(flag)]) > Effect.NOTE},
        products=layout.relative(*sorted(folder.glob("ccf/*.fits"))),
    )
