"""The cost of a further spectrum's velocity, CCF and indices, and the memory that 5,000 of one star take.

Costs are in units U: the CPU time of `gzip -dc` on one frame.
"""

import shutil
import sys
from pathlib import Path
from statistics import median

import pandas as pd
from measuring import SHARED, WORK, Usage, foxspec, measure, show

FOLDER = WORK / "velocities"
ORIGINALS = 4  # replayed frames
JOB = """
import pathlib, sys
from foxspec.process import set_up_process
set_up_process()
from foxspec import read_drs
from foxspec.products.spectrum import read_pixels
from foxspec.instrument.model import load_instrument
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.tables import write_velocities
harps = load_instrument()
load = lambda path: read_pixels(path) if "_fox_" in path else read_drs(path, harps)
table = write_velocities(pathlib.Path(sys.argv[1]), load, VelocitySettings(), harps)
assert table[["rv", "ccf_rv", "bis", "s_index"]].notna().all(axis=None)
"""


def replayed_spectra() -> list[Path]:
    """FOX's, of a night replayed on the real flat."""
    if not (FOLDER / "done").exists():
        e2ds = sorted(SHARED.glob("harps/hd189733/*e2ds_A.fits"))[2 : 2 + ORIGINALS]
        measure(sys.executable, SHARED / "replay/replay.py", FOLDER, *e2ds, "--real-flat", "--compress")
        options = "--cores", 1
        foxspec("run", "--raw", FOLDER / "raw", "--out", FOLDER / "results", *options, "--", "spectra")
        (FOLDER / "done").touch()
    return sorted(FOLDER.glob("results/spectra/*/*_fox_A.fits"))


def inputs_of(paths: list[Path]) -> pd.DataFrame:
    shutil.rmtree(FOLDER / "few", ignore_errors=True)
    foxspec("rv", *paths, "--out", FOLDER / "few", "--cores", 1)
    return pd.read_csv(next(FOLDER.glob("few/rv/*/inputs.csv")))


def velocities_of(inputs: pd.DataFrame, count: int) -> Usage:
    """For an inputs.csv that names the same few files over and over; each is read anew."""
    shutil.rmtree(folder := FOLDER / "series", ignore_errors=True)
    folder.mkdir()
    repeated = inputs.iloc[[index % len(inputs) for index in range(count)]]
    repeated.assign(frame=[f"{index:05}" for index in range(count)]).to_csv(folder / "inputs.csv", index=False)
    return measure(sys.executable, "-c", JOB, folder)


def unit_s() -> float:
    return measure("gzip", "-dc", max((FOLDER / "raw").iterdir())).cpu_s


def further_cost_u(inputs: pd.DataFrame) -> float:
    few, unit, many = velocities_of(inputs, 20), median(unit_s() for _ in range(5)), velocities_of(inputs, 100)
    return (many.cpu_s - few.cpu_s) / 80 / unit


def main() -> None:
    if not (SHARED / "replay").is_dir():
        print("skipped: the velocities' benchmark needs the real HARPS products in ../shared")
        return
    FOLDER.mkdir(parents=True, exist_ok=True)
    fox, drs = inputs_of(replayed_spectra()), inputs_of(sorted(SHARED.glob("harps/hd10180/*e2ds_A.fits")))
    for kind, inputs, target in (("FOX", fox, 0.6), ("real e2ds", drs, 0.9)):
        cost = median(further_cost_u(inputs) for _ in range(3))
        show(f"each further {kind} spectrum in the template, with its CCF", cost, "U", "≤", target)
    show("memory for 5,000 spectra of one star", velocities_of(fox, 5000).peak_mb / 1e3, "GB", "≤", 0.45)


if __name__ == "__main__":
    main()
