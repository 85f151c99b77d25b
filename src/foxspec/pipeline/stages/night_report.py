"""One night's page of the report."""

from collections import Counter

from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import CALIBRATION_STAGES, Job, Record
from foxspec.products.tables import read_table
from foxspec.reduction import store
from foxspec.report.night_plots import plot_calibration, plot_orders
from foxspec.report.pages import warnings_for, write_page


def run(job: Job) -> Record:
    layout, instrument, folder = (job.layout, load_instrument(job.settings.instrument), job.layout.report / "nights")
    records = [job.record_of("extract", key) for key in job["needs"]["extract"]]
    frames = dict(sorted(item for record in records for item in record["frames"].items()))
    refused = dict(sorted(item for record in records for item in record["refused"].items()))
    pictures, calibrations = [folder / f"{job.key}.png"], []
    rows = [row for key in job["needs"]["extract"] for row in read_table(layout.snr_part(key)) if row["fibre"] == "A"]
    plot_orders(pictures[0], rows, list(frames.values()), instrument)
    for number, key in enumerate(job["calibrations"], 1):
        made = {stage: job.record_of(stage, key) for stage in CALIBRATION_STAGES if key in job["needs"][stage]}
        steps = {stage: record.get("failed") or record["note"] for stage, record in made.items()}
        calibrations.append({"key": key, "steps": steps, "picture": None})
        if not made["trace"].get("failed"):
            solved = "wavelength" in made and not made["wavelength"].get("failed")
            solutions = store.load_wavelengths(layout.calibration(key)).solutions if solved else {}
            pictures.append(folder / f"{job.key}_calibration_{number}.png")
            plot_calibration(pictures[-1], store.load_traces(layout.calibration(key)), solutions, instrument)
            calibrations[-1]["picture"] = pictures[-1].name
    flags = Counter(flag for found in frames.values() for flag in found["flags"])
    warnings = warnings_for(flags)
    page = folder / f"{job.key}.html"
    write_page(
        page, "night.html", night=job.key, frames=frames, refused=refused, calibrations=calibrations, warnings=warnings
    )
    return {"note": "drawn", "products": job.products(page, *pictures)}
