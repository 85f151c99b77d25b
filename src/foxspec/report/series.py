"""What a star's rv.csv says beyond its numbers: periods, correlations, and the dates at which it may have jumped."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from foxspec.instrument.model import Instrument
from foxspec.products.velocities import sound_rows
from foxspec.report.periodogram import Grid, Periodogram, is_enough, periodogram, window

MIN_TO_CORRELATE = 8
# A dozen quantities are tried, so about one quiet star in a hundred gets a warning by chance.
MAX_CHANCE, MIN_CORRELATION = 0.001, 0.3


class Quantity(NamedTuple):
    label: str
    unit: str
    digits: int
    hint: str = ""  # what a correlation with the velocity suggests


_SHAPE = "the lines change shape: spots, a blended companion or moonlight can mimic a planet"
_ACTIVITY = "magnetic activity may be moving the lines"
VELOCITY = Quantity("RV", "m/s", 2)
INDICATORS = {
    "fwhm": Quantity("FWHM", "m/s", 2, _SHAPE),
    "bis": Quantity("Bisector span", "m/s", 2, _SHAPE),
    "contrast": Quantity("Contrast", "%", 4, _SHAPE),
    "dlw": Quantity("Line width dLW", "m²/s²", 1, _SHAPE),
    "crx": Quantity("Chromatic index", "m/s per ln λ", 2, "the shift depends on colour, and a planet's does not"),
    "s_index": Quantity("S index", "", 5, _ACTIVITY),
    "ca_hk": Quantity("Ca II H&K", "", 5, _ACTIVITY),
    "halpha": Quantity("Hα", "", 5, _ACTIVITY),
    "na_d": Quantity("Na D", "", 5, _ACTIVITY),
}
CONDITIONS = {
    "berv": Quantity("BERV", "m/s", 0, "look to telluric lines, the detector's seams, or the star's coordinates"),
    "snr": Quantity("S/N", "", 1, "look to charge transfer in the detector, or to the background"),
}
QUANTITIES = {"rv": VELOCITY} | INDICATORS | CONDITIONS


@dataclass(frozen=True)
class Correlation:
    rho: float  # Spearman's
    chance: float  # of one as strong, either way, between unrelated quantities
    points: int
    of: str  # nights or spectra

    @property
    def is_significant(self) -> bool:
        return self.chance < MAX_CHANCE and abs(self.rho) >= MIN_CORRELATION


@dataclass(frozen=True)
class Crossing:
    """A change to the instrument, with velocities before and after."""

    date: str
    what: str
    before: int
    after: int
    separated: bool  # no setup has velocities on both sides


def periodograms(table: pd.DataFrame) -> dict[str, Periodogram]:
    """Of the sound rows, on one grid: "rv", each indicator that has enough values, and "window"."""
    sound = table[sound_rows(table) & table["bjd"].notna()]
    if not is_enough(times := sound["bjd"].to_numpy(), sound["setup"].to_numpy()):
        return {}
    grid, found = Grid.suited_to(times), {}
    for name in ("rv", *INDICATORS):
        rows = sound[sound[name].notna() & (sound[f"{name}_err"] > 0)]
        bjd, setups = rows["bjd"].to_numpy(), pd.factorize(rows["setup"])[0]
        if is_enough(bjd, setups):
            found[name] = periodogram(grid, bjd, rows[name].to_numpy(), rows[f"{name}_err"].to_numpy(), setups)
    return found | {"window": window(grid, times)}


def correlations(table: pd.DataFrame) -> dict[str, Correlation]:
    """Of the velocity with each quantity, within the setups: a jump that both make between them does not count.

    A night's spectra are not independent, so nightly means are used where there are enough nights.
    """
    sound, found = table[sound_rows(table)], {}
    for name in INDICATORS | CONDITIONS:
        rows, of = sound.loc[sound[name].notna(), ["setup", "night", "rv", name]], "spectra"
        if rows["night"].nunique() >= MIN_TO_CORRELATE:
            rows, of = rows.groupby(["setup", "night"], as_index=False).mean(), "nights"
        pair, setups = rows[["rv", name]], rows["setup"]
        ranks = (pair - pair.groupby(setups).transform("mean")).round(9).rank().to_numpy()
        independent = len(rows) - setups.nunique() + 1
        if independent >= MIN_TO_CORRELATE and np.ptp(ranks, axis=0).all():
            rho = float(np.corrcoef(ranks.T)[0, 1])
            # Fisher's transform, with the variance that Fieller et al. (1957) found for ranks.
            sigmas = math.atanh(min(abs(rho), 1 - 1e-12)) * math.sqrt((independent - 3) / 1.06)
            found[name] = Correlation(rho, math.erfc(sigmas / math.sqrt(2)), len(rows), of)
    return found


def changes(instrument: Instrument) -> list[tuple[str, str]]:
    """The dates of the instrument's events and new eras, in order, with what happened."""
    eras = [(era.since, f"the era “{era.name}” began") for era in instrument.eras[1:]]
    return [(day.isoformat(), what) for day, what in sorted([*eras, *((e.date, e.what) for e in instrument.events)])]


def crossings(table: pd.DataFrame, instrument: Instrument) -> list[Crossing]:
    measured, found = table[table["rv"].notna()], []
    for day, what in changes(instrument):
        before, after = measured["setup"][measured["night"] < day], measured["setup"][measured["night"] >= day]
        if len(before) and len(after):
            found.append(Crossing(day, what, len(before), len(after), set(before).isdisjoint(after)))
    return found
