"""One star's velocities, in the formats that other tools read."""

from foxspec.export.velocities import write_exports
from foxspec.pipeline.jobs import Job, Record


def run(job: Job) -> Record:
    paths = write_exports(job.layout.rv(job.key), job["formats"])
    return {"note": " and ".join(path.name for path in paths), "products": job.products(*paths)}
