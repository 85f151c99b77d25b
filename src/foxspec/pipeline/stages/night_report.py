"""One night's page of the report."""

from collections import Counter
from pathlib import Path

from foxspec.pipeline.job import Job
from foxspec.pipeline.records import BatchRecord, Record
from foxspec.products.tables import read_table
from foxspec.reduction import store
from foxspec.report.night_plots import plot_calibration, plot_orders
from foxspec.report.pages import warnings_for, write_page


def run(job: Job, batches: list[Path], snr_parts: list[Path], steps: list[Path], page: Path, picture: Path) -> Record:
    records = [BatchRecord.read(path) for path in batches]
    frames = dict(sorted(item for record in records for item in record.frames.items()))
    refused = dict(sorted(item for record in records for item in record.refused.items()))
    rows = [row for part in snr_parts for row in read_table(part) if row["fibre"] == "A"]
    plot_orders(picture, rows, [frame.model_dump() for frame in frames.values()], job.instrument)
    pictures, calibrations = [], []
    for number, key in enumerate(sorted({path.stem for path in steps}), 1):
        made = {path.parent.name: Record.read(path) for path in steps if path.stem == key}
        notes, folder, drawn = {step: r.failed or r.note for step, r in made.items()}, job.layout.calibration(key), None
        if not made["trace"].failed:
            solved = "wavelength" in made and not made["wavelength"].failed
            solutions = store.load_wavelengths(folder).solutions if solved else {}
            pictures.append(picture.with_name(drawn := f"{job.key}_calibration_{number}.png"))
            plot_calibration(pictures[-1], store.load_traces(folder), solutions, job.instrument)
        calibrations.append({"key": key, "steps": notes, "picture": drawn})
    warnings = warnings_for(Counter(flag for found in frames.values() for flag in found.flags))
    write_page(
        page, "night.html", night=job.key, frames=frames, refused=refused, calibrations=calibrations, warnings=warnings
    )
    return Record(note="drawn", products=job.layout.relative(*pictures))
