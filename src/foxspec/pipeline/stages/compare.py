"""The paper's comparisons for one star: the S/N in a pair of exposures, and FOX beside the DRS."""

from pathlib import Path
from typing import Any

import numpy as np

from foxspec.instrument.model import Instrument, load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.products.drs import read_drs
from foxspec.products.spectrum import read_spectrum
from foxspec.products.tables import read_table, rounded, write_table
from foxspec.products.velocities import read_velocities, read_velocity_table
from foxspec.quality.beside_drs import write_velocity_comparison
from foxspec.quality.comparison import best_pair, compare_snr, summary_rows
from foxspec.report.comparison_plots import plot_snr_comparison, plot_velocity_comparison
from foxspec.velocity.targets import Target


def run(job: Job) -> Record:
    folder, instrument = job.layout.comparison(job.key), load_instrument(job.settings.instrument)
    for stale in ("snr.csv", "snr.png", "rv.csv", "rv.png"):
        (folder / stale).unlink(missing_ok=True)
    rows = read_velocities(job.layout.rv(job.key) / "rv.csv")
    figures = {"spectra": float(len(rows))} | _compare_snr(job, rows, instrument) | _compare_velocities(job, instrument)
    figures = {name: value for name, measured in figures.items() if (value := rounded(measured, 5)) is not None}
    write_table(
        folder / "summary.csv",
        ("figure", "foxspec", "published"),
        summary_rows(figures, job.settings.compare.published),
    )
    products = sorted(path for path in folder.iterdir() if path.is_file())
    return {"note": f"{len(figures)} figures in {folder / 'summary.csv'}", "products": job.products(*products)}


def _compare_snr(job: Job, rows: list[dict[str, Any]], instrument: Instrument) -> dict[str, float]:
    pair = best_pair([row for row in rows if row["frame"] in job["drs"]]) or best_pair(rows)
    if not pair:
        return {}
    paths = {row["frame"]: job.layout.out / row["path"] for row in read_table(job.layout.rv(job.key) / "inputs.csv")}
    fox = [read_spectrum(paths[frame]) for frame in pair]
    drs = [read_drs(job["drs"][frame][0], instrument) for frame in pair] if set(pair) <= set(job["drs"]) else []
    columns, folder = compare_snr(fox, drs), job.layout.comparison(job.key)
    table = [
        {"frame_1": pair[0], "frame_2": pair[1]}
        | {name: rounded(values[row], 5) for name, values in columns.items()}
        | {"order": order}
        for row, order in enumerate(columns["order"].tolist())
    ]
    write_table(folder / "snr.csv", list(table[0]), table)
    row = int(np.abs(columns["order"] - job.settings.compare.order).argmin())
    plot_snr_comparison(folder / "snr.png", columns, row, fox, drs)
    return {name: float(values[row]) for name, values in columns.items()}


def _compare_velocities(job: Job, instrument: Instrument) -> dict[str, float]:
    if len(job["drs"]) < 2:
        return {}
    folder, fox = job.layout.comparison(job.key), read_velocity_table(job.layout.rv(job.key) / "rv.csv")
    files, target = {frame: Path(file[0]) for frame, file in job["drs"].items()}, Target.from_json(job["target"])
    comparison = write_velocity_comparison(folder, fox, files, target, job.settings.velocity, instrument, job.threads)
    plot_velocity_comparison(folder / "rv.png", comparison)
    return comparison.figures
