"""A night's plots: its calibration, and the quality of its spectra."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from foxspec.calibration.traces import Traces
from foxspec.instrument.model import Instrument
from foxspec.products.tables import number
from foxspec.report.figures import BLUE, CHIP_COLOURS, GREY, RED, new_figure, save, say_empty
from foxspec.wavelength.solution import Solution

ZOOM_COLUMNS = 220


def plot_calibration(path: Path, traces: Traces, solutions: Mapping[str, Solution], instrument: Instrument) -> None:
    figure, axes = new_figure("wwz;AAA;BBB", 7.5)
    rows, columns = instrument.detector.rows, instrument.detector.columns
    image = np.sqrt(np.maximum(np.hstack(list(traces.picture)), 0))
    pixel = np.linspace(0, rows - 1, 33).astype(int)
    centres = traces.centre[:, pixel] + columns * traces.chip[:, None]
    for name, title, width, right in (
        ("w", "Traces over the flat", 0.3, image.shape[1]),
        ("z", "The bluest orders: A blue, B red", 0.8, ZOOM_COLUMNS),
    ):
        part = image[:, :right]
        axes[name].imshow(
            part,
            cmap="gray_r",
            aspect="auto",
            origin="lower",
            extent=(-0.5, part.shape[1] - 0.5, 0, rows),
            vmax=1.3 * np.percentile(part, 99),
        )
        for fibre, colour in (("A", BLUE), ("B", RED)):
            axes[name].plot(centres[instrument.rows_of(fibre)].T, pixel, color=colour, lw=width)
        axes[name].set(title=title, xlim=(-0.5, part.shape[1] - 0.5), xlabel="column", ylabel="pixel along the order")
    for fibre in "AB":
        _plot_residuals(axes[fibre], solutions.get(fibre), fibre)
    save(figure, path)


def _plot_residuals(axes: Axes, solution: Solution | None, fibre: str) -> None:
    if solution is None:
        axes.set_title(f"ThAr residuals, fibre {fibre}")
        say_empty(axes, "no ThAr solution")
        return
    lines, limit = solution.lines, 6 * solution.scatter_ms
    for chosen, colour in ((lines["WEIGHT"] > 0, BLUE), (lines["WEIGHT"] == 0, GREY)):
        axes.plot(lines["WAVELENGTH"][chosen], lines["RESIDUAL"][chosen].clip(-limit, limit), ".", ms=2, color=colour)
    figures = f"{solution.lines_used} lines, scatter {solution.scatter_ms:.1f} m/s"
    title = f"ThAr residuals, fibre {fibre}: {figures} (grey: rejected)"
    axes.set(title=title, xlabel="wavelength (Å)", ylabel="m/s")


def plot_orders(
    path: Path, rows: Sequence[Mapping[str, str]], frames: Sequence[Mapping[str, Any]], instrument: Instrument
) -> None:
    """`rows` are the night's from snr.csv, for fibre A."""
    figure, axes = new_figure("sc;hn", 5.5)
    orders = instrument.orders("A")
    for name, column, title in (
        ("s", "snr", "S/N"),
        ("c", "chi_red", "Reduced χ"),
        ("h", "shift", "Shift of the star from the flat (px)"),
    ):
        axes[name].set(title=title, xlabel="order (blue to red)")
        if rows:
            values = np.reshape([number(row[column]) for row in rows], (-1, len(orders)))
            axes[name].plot(orders, values.T, color=BLUE, lw=0.8, alpha=max(0.05, len(values) ** -0.5))
            axes[name].invert_xaxis()
        else:
            say_empty(axes[name], "no frame was reduced")
    hours = [24 * (frame["exposure"]["start_mjd"] - frames[0]["exposure"]["start_mjd"]) for frame in frames]
    for index, chip in enumerate(instrument.chips):
        noise = [frame["read_noise_e"][index] for frame in frames]
        axes["n"].plot(hours, noise, "o", ms=3, color=CHIP_COLOURS[index % 2], label=f"{chip.name} chip")
    axes["n"].set(title="Read noise (e⁻)", xlabel="hours after the first frame")
    axes["n"].legend()
    save(figure, path)
