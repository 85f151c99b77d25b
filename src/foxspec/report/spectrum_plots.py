"""A spectrum, and the images behind one of its orders, after the paper's figures 1, 2 and 6."""

from pathlib import Path

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.fox import Extraction
from foxspec.products.spectrum import Spectrum
from foxspec.report.figures import BLUE, RED, new_figure, save


def plot_spectrum(path: Path, spectrum: Spectrum) -> None:
    figure, axes = new_figure("a;b;c", 7)
    flux = np.where(spectrum.qual == 0, spectrum.spec, np.nan)
    x = spectrum.wave if spectrum.has_wavelengths else np.arange(flux.size).reshape(flux.shape)
    for panel, rows in zip(axes.values(), np.array_split(np.arange(len(flux)), len(axes)), strict=True):
        for row in rows:
            panel.plot(x[row], flux[row], lw=0.3, color=(BLUE, RED)[row % 2])
        if np.isfinite(flux[rows]).any():
            panel.set_ylim(0, 1.2 * np.nanpercentile(flux[rows], 99.5))
        panel.set_ylabel("relative to the flat" if spectrum.provenance else "electrons")
        panel.margins(x=0.005)
    axes["a"].set_title(f"{spectrum.frame}, fibre {spectrum.fibre}; orders in alternating colours")
    axes["c"].set_xlabel(
        "vacuum wavelength (Å)" if spectrum.has_wavelengths else "pixel, order after order (no wavelengths)"
    )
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
        title=f"Spectrum r, with its error; reduced χ of the order {order.chi_red:.3f}", xlabel="pixel", xlim=extent[:2]
    )
    figure.suptitle(title)
    save(figure, path)
