"""A spectrum, and the images behind one of its orders, after the paper's figures 1, 2 and 6."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.fox import Extraction
from foxspec.products.merged import MergedSpectrum
from foxspec.products.spectrum import Spectrum
from foxspec.report.figures import BLUE, RED, new_figure, save

SPARSE_PIXELS = 10_000  # fewer than this show singly, so their errors are drawn too
Range = tuple[float, float]  # Å


def plot_spectrum(path: Path, spectrum: Spectrum, shown: Range | None = None) -> None:
    flux = np.where(spectrum.qual == 0, spectrum.spec, np.nan)
    x = spectrum.wave if spectrum.has_wavelengths else np.arange(flux.size).reshape(flux.shape)
    labels = (
        f"{spectrum.frame}, fibre {spectrum.fibre}; orders in alternating colours",
        "vacuum wavelength, as observed (Å)"
        if spectrum.has_wavelengths
        else "pixel, order after order (no wavelengths)",
        "relative to the flat" if spectrum.provenance else "electrons",
    )
    _plot_curves(path, x, flux, spectrum.sig, shown, *labels)


def plot_merged(path: Path, title: str, merged: MergedSpectrum, shown: Range | None = None) -> None:
    x_label = "barycentric vacuum wavelength (Å)" if merged.is_barycentric else "vacuum wavelength, as observed (Å)"
    labels = title, x_label, "relative to the flat"
    _plot_curves(path, merged.wave[None], merged.flux[None], merged.error[None], shown, *labels)


def _plot_curves(
    path: Path, x: Array, flux: Array, error: Array, shown: Range | None, title: str, x_label: str, y_label: str
) -> None:
    """A curve a row. The whole takes three panels; a range takes one, with the errors as a band."""
    figure, axes = new_figure("a", 4) if shown else new_figure("a;b;c", 7)
    edges = shown or np.linspace(np.nanmin(x), np.nanmax(x), len(axes) + 1).tolist()
    for panel, (low, high) in zip(axes.values(), pairwise(edges), strict=True):
        inside = (x >= low) & (x <= high)
        sparse = np.count_nonzero(inside) < SPARSE_PIXELS
        for row in np.flatnonzero(inside.any(axis=1)):
            at, y, colour = x[row, inside[row]], flux[row, inside[row]], (BLUE, RED)[row % 2]
            panel.plot(at, y, lw=0.8 if sparse else 0.3, color=colour)
            if sparse:
                band = error[row, inside[row]]
                panel.fill_between(at, y - band, y + band, color=colour, alpha=0.25, lw=0)
        values = flux[inside & np.isfinite(flux)]
        if len(values) and (top := 1.2 * np.percentile(values, 100 if sparse else 99.5)) > 0:
            above = x[inside & (flux > top)]
            panel.plot(
                above, np.full(len(above), top), "^", ms=4, mfc="none", mec="k", mew=0.6, clip_on=False, in_layout=False
            )
            panel.set_ylim(min(0, np.percentile(values, 0 if sparse else 0.5)), top)
        panel.set(xlim=(low, high), ylabel=y_label)
    axes["a"].set_title(title, pad=10)
    panel.set_xlabel(x_label)
    save(figure, path)


def plot_order(path: Path, title: str, order: Extraction, first_column: Array, pixels: slice) -> None:
    """`first_column` is where the aperture starts at each pixel, which puts the images back as they lie on the chip."""
    figure, axes = new_figure("f;s;m;r;x", 8)
    first = first_column[pixels] - first_column[pixels].min()
    height, x = len(order.flat), np.arange(len(first_column))[pixels]
    top = np.nanmax(order.model[:, pixels], initial=1)
    spread = 3 * np.nanstd(np.where(order.used, order.residual, 0)[:, pixels])
    panels = {
        "f": ("Master flat F", order.flat, "gray", 0, None),
        "s": ("Frame S", order.science, "gray", 0, top),
        "m": ("Model r F", order.model, "gray", 0, top),
        "r": ("Residuals S − r F; circled pixels were masked or rejected", order.residual, "RdBu_r", -spread, spread),
    }
    for name, (label, strip, colours, low, high) in panels.items():
        image = np.full((first.max() + height, len(x)), np.nan)
        image[first + np.arange(height)[:, None], np.arange(len(x))] = strip[:, pixels]
        extent = (x[0] - 0.5, x[-1] + 0.5, -0.5, len(image) - 0.5)
        shown = axes[name].imshow(
            image, colours, vmin=low, vmax=high, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
        )
        figure.colorbar(shown, ax=axes[name], label="e⁻", pad=0.01, aspect=8)
        axes[name].set(title=label, xticklabels=[])
    y, masked = np.nonzero(~order.used[:, pixels])
    axes["r"].plot(x[masked], y + first[masked], "o", mfc="none", mec="k", ms=6, scalex=False, scaley=False)
    r, error = order.spectrum[pixels], order.error[pixels]
    axes["x"].fill_between(x, r - error, r + error, color=BLUE, alpha=0.3, lw=0)
    axes["x"].plot(x, r, color=BLUE, lw=0.8)
    axes["x"].set(
        title=f"Spectrum r, with its error; reduced χ of the order {order.chi_red:z.3f}",
        xlabel="pixel",
        xlim=extent[:2],
    )
    figure.suptitle(title)
    save(figure, path)
