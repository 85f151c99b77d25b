"""Make src/foxspec/wavelength/thorium.csv from ESO's ThAr spectra of fibre B, or check the method on them.

    make_thorium_table.py OUT.csv CATALOGUE FOLDER...
    make_thorium_table.py --check CATALOGUE FOLDER...

The catalogue, of Lovis & Pepe (2007, A&A 468, 1115), says which lines are thorium and sets the scale. Each line's
place is then measured: what it keeps to in every spectrum is its standing offset, and the rest is its scatter.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import compress, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from foxspec.constants import MAD_TO_SIGMA, SPEED_OF_LIGHT_MS, Array
from foxspec.instrument.exposure import describe
from foxspec.instrument.model import load_instrument
from foxspec.products.drs import read_drs
from foxspec.products.line_list import STANDING_COLUMNS, LineList, read_line_list
from foxspec.products.spectrum import Spectrum
from foxspec.wavelength.identify import blended, isolated_thorium, locate
from foxspec.wavelength.solution import LINE_FLOOR_MS, Solution, solve_wavelengths

HARPS = load_instrument()
ARGON_REACH_FWHM = 1.8  # a line with argon, or an unidentified line, as near as this is left out
MIN_SHARE = 0.4  # of the spectra, in which a line must have been measured
LEAST_SCATTER_MS = 1.5  # two dozen spectra cannot show that a line is steadier
MAX_OFFSET_MS, MAX_SCATTER_MS = 250, 60
BRIGHT_MS = 5  # the photon noise of a bright line
FOLDS, HALVINGS = 4, 10


def thar_spectra(folders: list[Path]) -> list[Spectrum]:
    paths = sorted((path for folder in folders for path in folder.glob("*e2ds_B.fits")), key=lambda path: path.name)
    return [lamp for lamp in map(read_drs, paths) if describe(lamp.header, HARPS).light_b == "thar"]


def night(lamp: Spectrum) -> str:
    return describe(lamp.header, HARPS).night


def solve(lamp: Spectrum, lines: LineList) -> Solution:
    return solve_wavelengths(lamp.spec, lamp.sig, lamp.qual == 0, lines, HARPS, "B")


def write_table(path: Path, catalogue: LineList, lamps: list[Spectrum]) -> None:
    guess = HARPS.wavelength_guess("B")
    pure = catalogue.thorium & ~blended(catalogue, guess, ARGON_REACH_FWHM * HARPS.line_fwhm_px, ~catalogue.thorium)
    index, row, _ = locate(catalogue, guess)
    table = pd.DataFrame({"LINE": index, "ORDER": HARPS.orders("B")[row], "OFFSET": 0.0, "SCATTER": LINE_FLOOR_MS})
    table = table[pure[index]]
    for _ in range(2):  # the second solutions are steadier, and show the lines' own scatter
        standing = table[list(STANDING_COLUMNS.names or ())].to_records(index=False).astype(STANDING_COLUMNS)
        lines = replace(catalogue, standing=standing)
        table = _standing([_offsets(solve(lamp, lines), catalogue, table) for lamp in lamps])
    # A line's wavelength is its mean over the orders. The rest of its offset belongs to the detector.
    mean_ms = _weighted_mean(table["OFFSET"], table["WEIGHT"], [table["LINE"]])
    wavelength = (catalogue.wavelength[table["LINE"]] * (1 + mean_ms / SPEED_OF_LIGHT_MS)).round(6)
    measured = {"order": table["ORDER"], "wavelength_vacuum_angstrom": wavelength}
    measured |= {"offset_ms": (table["OFFSET"] - mean_ms).round(1) + 0.0, "scatter_ms": table["SCATTER"].round(1)}
    rows = pd.concat([pd.DataFrame(measured), _beyond_fibre_b(catalogue)])
    rows.sort_values(["wavelength_vacuum_angstrom", "order"]).to_csv(path, index=False, lineterminator="\n")


def _offsets(solution: Solution, catalogue: LineList, table: pd.DataFrame) -> pd.DataFrame:
    """Of each line in one spectrum, from the catalogue."""
    found = pd.DataFrame(solution.lines).assign(
        LINE=np.searchsorted(catalogue.wavelength, solution.lines["WAVELENGTH"])
    )
    found = found.merge(table[["LINE", "ORDER", "OFFSET"]])
    return found.assign(OFFSET=found["OFFSET"] + found["RESIDUAL"])


def _standing(spectra: list[pd.DataFrame]) -> pd.DataFrame:
    offsets = pd.concat(spectra, keys=range(len(spectra)), names=["SPECTRUM"]).reset_index()
    keys = [offsets["LINE"], offsets["ORDER"]]
    apart = (offsets["OFFSET"] - offsets["OFFSET"].groupby(keys).transform("median")).abs()
    usual = np.maximum(MAD_TO_SIGMA * apart.groupby(keys).transform("median"), offsets["ERROR"])
    # A spectrum whose bright lines stray from everyone else's counts for less, and a cosmic ray for nothing.
    strays = MAD_TO_SIGMA * apart.where(offsets["ERROR"] < BRIGHT_MS).groupby(offsets["SPECTRUM"]).transform("median")
    weight = (apart < 5 * usual) / (offsets["ERROR"] ** 2 + strays**2)
    mean = _weighted_mean(offsets["OFFSET"], weight, keys)
    count = (weight > 0).groupby(keys).transform("sum")
    excess = (offsets["OFFSET"] - mean) ** 2 * count / (count - 1).clip(1) - offsets["ERROR"] ** 2
    scatter = np.sqrt(_weighted_mean(excess, weight, keys).clip(0) + LEAST_SCATTER_MS**2)
    table = offsets.assign(OFFSET=mean, SCATTER=scatter, WEIGHT=weight.groupby(keys).transform("sum"))
    steady = (count >= MIN_SHARE * len(spectra)) & (mean.abs() < MAX_OFFSET_MS) & (scatter < MAX_SCATTER_MS)
    return table[steady].drop_duplicates(["LINE", "ORDER"])


def _weighted_mean(values: pd.Series, weights: pd.Series, keys: list[pd.Series]) -> pd.Series:
    return (values * weights).groupby(keys).transform("sum") / weights.groupby(keys).transform("sum")


def _beyond_fibre_b(catalogue: LineList) -> pd.DataFrame:
    """Fibre A has an order that B lacks. Its lines cannot be measured, and keep the catalogue's wavelengths."""
    guess = HARPS.wavelength_guess("A")
    index, row, _ = locate(catalogue, guess)
    order, seen = HARPS.orders("A")[row], locate(catalogue, HARPS.wavelength_guess("B"))[0]
    chosen = ~np.isin(order, HARPS.orders("B")) & ~np.isin(index, seen)
    chosen &= isolated_thorium(catalogue, guess, HARPS.line_fwhm_px)[index]
    return pd.DataFrame({"order": order[chosen], "wavelength_vacuum_angstrom": catalogue.wavelength[index[chosen]]})


def lines_from(catalogue: LineList, lamps: list[Spectrum]) -> LineList:
    with tempfile.TemporaryDirectory() as folder:
        write_table(Path(folder, "table.csv"), catalogue, lamps)
        return read_line_list(Path(folder, "table.csv"))


def half_differences(lamp: Spectrum, lines: LineList, halvings: int = 1) -> Array:
    """Half the difference of the zero points from two halves of the lines, which scatters as that from all does."""
    rng, count, differences = np.random.default_rng(0), len(lines.wavelength), []
    for _ in range(halvings):
        half = (np.arange(count) + rng.integers(2, size=count).repeat(2)[:count]) % 2 == 1  # one of each two in a row
        first, second = (solve(lamp, replace(lines, thorium=lines.thorium & chosen)) for chosen in (half, ~half))
        differences.append((first.zero_point_ms - second.zero_point_ms) / 2)
    return np.array(differences)


def against_eso(first: Spectrum, second: Spectrum, lines: LineList) -> float:
    """The error of one solution that a night's two spectra show. A drift to the red lowers a pixel's wavelength."""
    steady = [solve(lamp, lines).zero_point_ms + (lamp.drift_ms or 0) for lamp in (first, second)]
    return float((steady[0] - steady[1]) / np.sqrt(2))


def check(catalogue: LineList, lamps: list[Spectrum]) -> None:
    """Each spectrum is solved with a table that was made without its night."""
    nights = [night(lamp) for lamp in lamps]
    folds = np.unique(nights, return_inverse=True)[1] % FOLDS
    tables = [lines_from(catalogue, list(compress(lamps, folds != fold))) for fold in range(FOLDS)]
    for a, b in (pair for pair in pairwise(range(len(lamps))) if nights[pair[0]] == nights[pair[1]]):
        first, second = (half_differences(lamps[index], tables[folds[a]], HALVINGS) for index in (a, b))
        eso, halves = against_eso(lamps[a], lamps[b], tables[folds[a]]), _rms(first - second) / np.sqrt(2)
        print(f"within {nights[a]}: {eso:+.3f} m/s against ESO's drift, {halves:.3f} between halves")
    for name, lists in (("table", [tables[fold] for fold in folds]), ("catalogue", [catalogue] * len(lamps))):
        across = np.array([half_differences(lamp, lines, 2) for lamp, lines in zip(lamps, lists, strict=True)])
        across -= np.median(across, axis=0) if name == "catalogue" else 0  # its own errors are the same every night
        stated = np.array([solve(lamp, lines).zero_point_err_ms for lamp, lines in zip(lamps, lists, strict=True)])
        worst = np.abs(across).max(axis=1).argmax()
        print(
            f"across nights, {name}: {_rms(across):.3f} m/s between halves, and {_rms(stated):.3f} stated; "
            f"{_rms(np.delete(across, worst, 0)):.3f} and {_rms(np.delete(stated, worst)):.3f} without {nights[worst]}"
        )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


if __name__ == "__main__":
    inputs = read_line_list(Path(sys.argv[2])), thar_spectra([Path(folder) for folder in sys.argv[3:]])
    if sys.argv[1] == "--check":
        check(*inputs)
    else:
        write_table(Path(sys.argv[1]), *inputs)
