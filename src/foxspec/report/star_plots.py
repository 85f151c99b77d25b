"""A star's plots: its velocities, their periodogram, and what they might depend on."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.timeseries import LombScargle
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from foxspec.constants import Array
from foxspec.products.velocities import is_sound
from foxspec.report.figures import BLUE, GREY, RED, new_figure, save, say_empty

BJD_OFFSET = 2_450_000
MIN_FOR_PERIODOGRAM = 6
MAX_FREQUENCIES = 200_000
_INDICATORS = {
    "c": ("crx", "Chromatic index (m/s per ln λ)"),
    "w": ("dlw", "Differential line width (m²/s²)"),
    "h": ("halpha", "Hα index"),
    "k": ("ca_hk", "Ca II H&K index"),
}


def plot_star(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    figure, axes = new_figure("vv;ps;cw;hk", 10)
    time = f"BJD − {BJD_OFFSET}"
    axes["v"].set(title="Radial velocity (m/s); grey points are flagged", xlabel=time)
    axes["s"].set(title="Radial velocity (m/s) against S/N", xlabel="S/N")
    _plot_series(axes["v"], rows, "bjd", "rv")
    _plot_series(axes["s"], rows, "snr", "rv")
    if len({row["setup"] for row in rows if is_sound(row)}) > 1:
        axes["v"].legend(title="each with its own zero point")
    for name, (column, title) in _INDICATORS.items():
        axes[name].set(title=title, xlabel=time)
        _plot_series(axes[name], rows, "bjd", column)
    _plot_periodogram(axes["p"], [row for row in rows if is_sound(row)])
    save(figure, path)


def periodogram(bjd: Array, rv: Array, rv_err: Array) -> tuple[Array, Array, float]:
    """Periods in days, the generalised Lomb-Scargle power, and the power that noise passes one time in a hundred."""
    span = np.ptp(bjd)
    highest = (
        2.0 if span > 10 else max(2.0, min(0.5 * len(bjd) / span, 0.5 / max(np.median(np.diff(np.sort(bjd))), 1e-4)))
    )
    frequency = np.linspace(0.5 / span, highest, int(np.clip(10 * span * highest, 500, MAX_FREQUENCIES)))
    model = LombScargle(bjd - bjd[0], rv, rv_err)
    with np.errstate(all="ignore"):
        power = model.power(frequency, method="cython" if len(bjd) * len(frequency) < 2e7 else "fast")
        level = model.false_alarm_level(0.01, minimum_frequency=frequency[0], maximum_frequency=highest)
    return 1 / frequency, np.nan_to_num(power).clip(0, 1), float(level)


def _plot_series(axes: Axes, rows: Sequence[dict[str, Any]], x: str, y: str) -> None:
    rows = [row for row in rows if np.isfinite(row[y])]
    if not rows:
        say_empty(axes, "not measured")
    setups = sorted({row["setup"] for row in rows})
    groups = [([row for row in rows if not is_sound(row)], GREY, None)]
    colours = (BLUE, RED, "#009e73", "#cc79a7")
    groups += [([r for r in rows if is_sound(r) and r["setup"] == s], colours[i % 4], s) for i, s in enumerate(setups)]
    for group, colour, label in groups:
        if group:
            xs, ys, errors = np.transpose([[row[x], row[y], row[f"{y}_err"]] for row in group])
            axes.errorbar(xs - BJD_OFFSET * (x == "bjd"), ys, errors, fmt="o", ms=3, lw=0.7, color=colour, label=label)
    axes.locator_params(axis="x", nbins=6)


def _plot_periodogram(axes: Axes, rows: Sequence[dict[str, Any]]) -> None:
    axes.set(title="Periodogram of the velocities", xlabel="period (days)")
    bjd, rv, rv_err = (np.array([row[name] for row in rows]) for name in ("bjd", "rv", "rv_err"))
    if len(rows) < MIN_FOR_PERIODOGRAM or np.ptp(bjd) < 0.01:
        say_empty(axes, f"needs {MIN_FOR_PERIODOGRAM} velocities, spread over time")
        return
    period, power, level = periodogram(bjd, rv, rv_err)
    axes.semilogx(period, power, color=BLUE, lw=0.7)
    axes.axhline(level, color=GREY, ls="--", lw=0.8)
    axes.xaxis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_formatter=NullFormatter())
    axes.set_title(f"Periodogram: highest at {period[power.argmax()]:.4g} d; dashed, 1 % false alarms")
