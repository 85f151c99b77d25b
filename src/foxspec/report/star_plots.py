"""A star's still picture, for the front page and for Snakemake's report."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from foxspec.products.velocities import sound_rows
from foxspec.report.figures import BLUE, GREY, SETUP_COLOURS, plain_figure, save, say_empty
from foxspec.report.periodogram import MIN_POINTS, Periodogram

BJD_OFFSET = 2_450_000


def plot_star(path: Path, table: pd.DataFrame, found: Periodogram | None) -> None:
    figure, (series, power) = plain_figure([3, 2], 3.4)
    series.set(title="Radial velocity (m/s)", xlabel=f"BJD − {BJD_OFFSET}")
    power.set(title="Periodogram", xlabel="period (days)")
    if table["rv"].notna().any():
        _plot_velocities(series, table[table["rv"].notna()])
    else:
        say_empty(series, "no velocity was measured")
    if found:
        power.semilogx(found.period_d, found.power, color=BLUE, lw=0.7)
        power.axhline(found.level, color=GREY, ls="--", lw=0.8)
        power.xaxis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_locator=NullLocator())
        verdict = f"highest at {found.best_d:.5g} d" if found.is_significant else "no significant peak"
        power.set(title=f"Periodogram: {verdict}", xlabel="period (days); dashed, 1 % false alarms")
        power.margins(x=0)
    else:
        say_empty(power, f"needs {MIN_POINTS} velocities, spread over time")
    save(figure, path)


def _plot_velocities(axes: Axes, table: pd.DataFrame) -> None:
    sound, size = sound_rows(table), 4 if len(table) < 300 else 1.5
    for index, (setup, rows) in enumerate(table.groupby("setup")):
        rows, colour = rows[sound[rows.index]], SETUP_COLOURS[index % len(SETUP_COLOURS)]
        days = rows["bjd"] - BJD_OFFSET
        axes.vlines(days, rows["rv"] - rows["rv_err"], rows["rv"] + rows["rv_err"], colour, lw=0.7, alpha=0.5)
        axes.plot(days, rows["rv"], "o", ms=size, color=colour, label=setup)
    if table["setup"].nunique() > 1:
        axes.margins(y=0.15)
        axes.legend(loc="upper left", fontsize=8, ncols=2)
    if not sound.all():
        low, high = axes.set_ylim(axes.get_ylim()) if sound.any() else (-np.inf, np.inf)
        days, rv = table["bjd"][~sound] - BJD_OFFSET, table["rv"][~sound]
        for marker, chosen in (("x", rv.between(low, high)), ("^", rv > high), ("v", rv < low)):
            axes.plot(days[chosen], rv[chosen].clip(low, high), marker, color=GREY, mfc="none", clip_on=False)
        axes.set_title("Radial velocity (m/s); grey is flagged, and a triangle off the scale")
    axes.locator_params(axis="x", nbins=6)
