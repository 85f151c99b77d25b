"""A night's still picture, for Snakemake's report. It is made every night, so it is kept cheap."""

from pathlib import Path

import numpy as np

from foxspec.constants import Array
from foxspec.report.figures import BLUE, plain_figure, save, say_empty

PANELS = {"SNR": "S/N", "CHI_RED": "Reduced χ", "SHIFT": "Shift of the star from the flat (px)"}


def plot_orders(path: Path, frames: list[Array]) -> None:
    """`frames` holds the table of orders of each spectrum."""
    figure, panels = plain_figure([1, 1, 1], 2.8)
    for axes, (column, title) in zip(panels, PANELS.items(), strict=True):
        axes.set(title=title, xlabel="order (blue to red)")
        if frames:
            values = np.transpose([orders[column] for orders in frames])
            axes.plot(frames[0]["ORDER"], values, color=BLUE, lw=0.9, alpha=max(0.05, len(frames) ** -0.5))
            axes.invert_xaxis()
            axes.locator_params(nbins=4)
        else:
            say_empty(axes, "no frame was reduced")
    save(figure, path)
