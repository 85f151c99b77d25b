"""What all plots share."""

import io
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxspec.products.atomic import atomic_path

BLUE, RED, GREY = "#0072b2", "#d55e00", "#8a8a8a"  # told apart by colour-blind readers too
SETUP_COLOURS = (BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # as in assets/plots.js

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # or each draw measures the ticks to place it
        "legend.frameon": False,
        "text.parse_math": False,  # a target's name is text, whatever dollar signs it holds
    }
)


def new_figure(mosaic: str, height_in: float, width_in: float = 11) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure((width_in, height_in), layout="constrained")
    return figure, figure.subplot_mosaic(mosaic)


def plain_figure(widths: list[float], height_in: float) -> tuple[Figure, list[Axes]]:
    """One row of panels within fixed margins. Fitting the margins to the labels would double the cost."""
    figure = Figure((11, height_in))
    margins = {"left": 0.06, "right": 0.98, "bottom": 0.5 / height_in, "top": 1 - 0.35 / height_in, "wspace": 0.24}
    panels = list(figure.subplots(1, len(widths), width_ratios=widths, gridspec_kw=margins, squeeze=False)[0])
    return figure, panels


@cache
def draw_first() -> None:
    """A process's first figure loads the fonts and the PNG writer, and costs several later ones."""
    figure, (axes,) = plain_figure([1], 1)
    axes.set(title="χ", xlabel="x", xscale="log", xlim=(1, 100))
    figure.savefig(io.BytesIO(), format="png", dpi=100)


def say_empty(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:], dpi=100)
