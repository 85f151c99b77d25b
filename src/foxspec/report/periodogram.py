"""Generalised Lomb-Scargle periodograms, with an offset for each setup, which astropy's cannot fit."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from foxspec.constants import Array

MIN_POINTS = 6
MIN_SPAN_D = 0.01
OVERSAMPLING = 8
MAX_FREQUENCIES = 200_000
FALSE_ALARMS = 0.01


@dataclass(frozen=True)
class Grid:
    """Even steps of frequency, in 1/d."""

    lowest: float
    step: float
    count: int

    @classmethod
    def suited_to(cls, bjd: Array) -> Self:
        """From twice the span down to half a day; for a short run of dense data, down to twice their spacing."""
        span, spacing = float(np.ptp(bjd)), max(float(np.median(np.diff(np.sort(bjd)))), 1e-4)
        highest = 2.0 if span > 10 else max(2.0, min(0.5 * len(bjd) / span, 0.5 / spacing))
        count = int(np.clip(OVERSAMPLING * span * highest, 500, MAX_FREQUENCIES))
        return cls(0.5 / span, (highest - 0.5 / span) / (count - 1), count)

    @property
    def frequencies(self) -> Array:
        return self.lowest + self.step * np.arange(self.count)

    def sums(self, days: Array, *weights: Array) -> list[Array]:
        """Σ weight × exp(2πi f t) at each f. With f as a coarse plus a fine step, it is one product of matrices."""
        side = math.isqrt(self.count) + 1
        fine = np.exp(2j * np.pi * np.outer(days, self.step * np.arange(side)))
        coarse = np.exp(2j * np.pi * np.outer(self.lowest + self.step * side * np.arange(side), days))
        return [((coarse * weight) @ fine).ravel()[: self.count] for weight in weights]


@dataclass(frozen=True)
class Periodogram:
    period_d: Array  # falling
    power: Array  # 0 to 1
    best_d: float
    level: float = math.nan  # the power that white noise passes somewhere, one time in a hundred

    @property
    def is_significant(self) -> bool:
        return bool(self.power.max() > self.level)

    def thinned(self, points: int) -> "Periodogram":
        """The highest point in each of so many steps of log period, so that no peak is lost."""
        steps = np.log(self.period_d[0] / self.period_d)
        steps = (steps * (points - 1) / steps[-1]).astype(int)
        highest = np.maximum.reduceat(self.power, np.searchsorted(steps, np.arange(steps[-1] + 1)))
        peaks = np.flatnonzero(self.power == highest[steps])
        kept = peaks[np.unique(steps[peaks], return_index=True)[1]]
        return Periodogram(self.period_d[kept], self.power[kept], self.best_d, self.level)


def is_enough(bjd: Array, setups: Array) -> bool:
    """Each further setup costs a point, for its offset."""
    return len(bjd) - len(set(setups)) + 1 >= MIN_POINTS and np.ptp(bjd) >= MIN_SPAN_D


def periodogram(grid: Grid, bjd: Array, values: Array, errors: Array, setups: Array) -> Periodogram:
    days, frequencies = bjd - bjd.min(), grid.frequencies
    power = _power(grid, days, values, errors, setups)
    around = Grid(max(frequencies[power.argmax()] - grid.step, grid.lowest), grid.step / 20, 41)
    best = around.frequencies[_power(around, days, values, errors, setups).argmax()]
    level = _false_alarm_level(days, errors, len(days) - len(set(setups)), frequencies[-1])
    return Periodogram(1 / frequencies, power, float(1 / best), level)


def window(grid: Grid, bjd: Array) -> Periodogram:
    """The power of the sampling alone. Its best period is that of the strongest alias, past the peak at 0."""
    power = np.abs(grid.sums(bjd - bjd.min(), np.full(len(bjd), 1 / len(bjd)))[0]) ** 2
    beyond = grid.frequencies >= min(4 * grid.lowest, grid.frequencies[-1])
    return Periodogram(1 / grid.frequencies, power, float(1 / grid.frequencies[(power * beyond).argmax()]))


def _false_alarm_level(days: Array, errors: Array, free: int, highest: float) -> float:
    """From Baluev's (2008) bound. `free` is the number of points, less that of the offsets."""
    bandwidth = highest * math.sqrt(4 * math.pi * np.cov(days, aweights=errors**-2.0, ddof=0))
    gamma = math.sqrt(2 / free) * math.exp(math.lgamma(free / 2) - math.lgamma((free - 1) / 2))
    power = 1 / (1 + np.geomspace(1e5, 1e-12, 4000))  # rising, and dense near both 0 and 1
    peaks = gamma * bandwidth * (1 - power) ** ((free - 3) / 2) * np.sqrt(free * power / 2)
    chance = 1 - (1 - (1 - power) ** ((free - 2) / 2)) * np.exp(-peaks)
    return float(power[np.flatnonzero(chance > FALSE_ALARMS)[-1]])


def _power(grid: Grid, days: Array, values: Array, errors: Array, setups: Array) -> Array:
    """The share of χ² that a sinusoid removes (Zechmeister & Kürster 2009), with each sum centred setup by setup."""
    weights = errors**-2.0 / np.sum(errors**-2.0)
    (doubled,) = grid.sums(2 * days, weights)
    cc, ss, cs = (1 + doubled.real) / 2, (1 - doubled.real) / 2, doubled.imag / 2
    signal, variance = np.zeros(grid.count, complex), 0.0
    for members in (setups == setup for setup in np.unique(setups)):
        weight = weights[members]
        centred = values[members] - np.average(values[members], weights=weight)
        mean, part = grid.sums(days[members], weight / np.sqrt(weight.sum()), weight * centred)
        cc, ss, cs = cc - mean.real**2, ss - mean.imag**2, cs - mean.real * mean.imag
        signal, variance = signal + part, variance + weight @ centred**2
    removed = ss * signal.real**2 + cc * signal.imag**2 - 2 * cs * signal.real * signal.imag
    determinant = cc * ss - cs**2
    solvable = (determinant > 1e-12) & (variance > 0)
    return np.divide(removed, variance * determinant, out=np.zeros(grid.count), where=solvable).clip(0, 1)
