"""One star's velocities and activity indicators."""

from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.products.spectrum import read_spectrum
from foxspec.products.velocities import describe_velocities
from foxspec.velocity.tables import write_velocities


def run(job: Job) -> Record:
    folder, instrument = job.layout.rv(job.key), load_instrument(job.settings.instrument)
    rows = write_velocities(
        folder, lambda path: read_spectrum(job.layout.out / path), job.settings.velocity, instrument, job.threads
    )
    products = job.products(*(folder / name for name in ("rv.csv", "rv_orders.csv", "rv_nightly.csv")))
    return {"note": describe_velocities(rows), "products": products}
