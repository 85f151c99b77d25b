"""The cost of a further spectrum's velocity, and the memory that 5,000 of one star take."""

import shutil
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from measuring import ROOT, SHARED, WORK, Usage, measure, show

from foxspec.instrument.model import load_instrument
from foxspec.pipeline.loose_spectra import read_any
from foxspec.products.spectrum import write_spectrum
from foxspec.simulation.observatory import Observatory, Star
from foxspec.velocity.inputs import Extracted, write_inputs
from foxspec.velocity.targets import identify_targets

HARPS = load_instrument()
JOB = """
import functools, pathlib, sys
from foxspec.process import set_up_process
set_up_process()
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.loose_spectra import read_any
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.tables import write_velocities
load = functools.partial(read_any, instrument=load_instrument())
rows = write_velocities(pathlib.Path(sys.argv[1]), load, VelocitySettings(), load_instrument())
assert all(row["rv_err"] for row in rows)
"""


def simulated() -> list[Path]:
    sys.path.insert(0, str(ROOT))
    from tests.support.spectra import spectrum_of

    observatory, rng, paths = Observatory(HARPS), np.random.default_rng(0), []
    for index in range(10):
        paths.append(WORK / "spectra" / f"{index}_fox_A.fits")
        start = observatory.after_noon(date(2012, 3, 4), 10) + timedelta(days=30 * index)
        write_spectrum(paths[-1], spectrum_of(observatory.science(start, Star()), rng))
    return paths


def velocities_of(paths: list[Path], count: int) -> Usage:
    """For an inputs.csv that names the same few files over and over; each is read anew."""
    originals, folder = ([Extracted.of(read_any(path, HARPS), str(path), HARPS) for path in paths], WORK / "series")
    spectra = [originals[index % len(paths)] for index in range(count)]
    spectra = [replace(s, exposure=replace(s.exposure, frame=f"{index:05}")) for index, s in enumerate(spectra)]
    shutil.rmtree(folder, ignore_errors=True)
    write_inputs(folder, identify_targets(spectrum.exposure for spectrum in spectra)[0], spectra, HARPS.site)
    return measure(sys.executable, "-c", JOB, folder)


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    kinds = {"FOX": simulated(), "real e2ds": sorted(SHARED.glob("harps/gj699/*e2ds_A.fits"))}
    for kind, paths in kinds.items():
        if paths:
            _, few, many = (velocities_of(paths, count) for count in (2, 20, 100))
            show(
                f"CPU for each further {kind} spectrum, in the template", (many.cpu_s - few.cpu_s) / 80, "s", "≤", 0.25
            )
    paths = kinds["FOX"]
    few, many = (velocities_of(paths, count) for count in (100, 5000))
    show("CPU for each FOX spectrum beyond the template's 100", (many.cpu_s - few.cpu_s) / 4900, "s", "≤", 0.25)
    show("memory for 5,000 spectra of one star", many.peak_mb / 1e3, "GB", "≤", 2)


if __name__ == "__main__":
    main()
