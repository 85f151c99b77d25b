"""What all plots share."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foxspec.products.atomic import atomic_path

BLUE, RED, GREY = "#0072b2", "#d55e00", "#8a8a8a"  # told apart by colour-blind readers too
CHIP_COLOURS = (BLUE, RED)

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "legend.frameon": False,
        "text.parse_math": False,  # a target's name is text, whatever dollar signs it holds
    }
)


def new_figure(mosaic: str, height_in: float, width_in: float = 11) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure((width_in, height_in), layout="constrained")
    return figure, figure.subplot_mosaic(mosaic)


def say_empty(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:], dpi=100)
