"""A star's page. Its rows are in a script beside it, from which the frames' pages read their velocities too."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxspec.instrument.air import air_to_vacuum
from foxspec.instrument.model import Instrument
from foxspec.products.ccf import ccf_path, read_ccf
from foxspec.products.template import CoaddedSpectrum, read_templates
from foxspec.products.velocities import rms_ms, sound_rows
from foxspec.report.pages import explain, explain_all, listed, write_data, write_page
from foxspec.report.periodogram import MIN_POINTS, Periodogram
from foxspec.report.series import CONDITIONS, INDICATORS, QUANTITIES, correlations, crossings, periodograms
from foxspec.report.star_plots import plot_star
from foxspec.velocity.activity import CA_H, CA_K

MAX_CCFS = 60
PERIODOGRAM_POINTS = 2500
# The air wavelengths of the lines, and how much is shown on each side, in Å.
REGIONS = {
    "Ca II K": ((CA_K,), 5.0),
    "Ca II H": ((CA_H,), 5.0),
    "Na D": ((5889.951, 5895.924), 4.0),
    "Hα": ((6562.808,), 6.0),
}


@dataclass(frozen=True)
class Comparison:
    figures: Sequence[Mapping[str, str]]  # the rows of summary.csv
    pictures: Sequence[str]  # below the results folder


@dataclass(frozen=True)
class Star:
    name: str
    folder: Path  # of its rv.csv
    table: pd.DataFrame  # rv.csv
    notes: Sequence[str] = ()  # on its coordinates
    comparison: Comparison | None = None


def write_star_page(page: Path, picture: Path, star: Star, instrument: Instrument) -> Path:
    """Returns the script that holds the rows."""
    table, script = star.table, page.with_suffix(".js")
    flags = Counter(flag for flags in table["flags"] for flag in flags.split())
    powers = {name: found.thinned(PERIODOGRAM_POINTS) for name, found in periodograms(table).items()}
    related, crossed, templates = correlations(table), crossings(table, instrument), _templates(star.folder)
    measured = [name for name in INDICATORS | CONDITIONS if table[name].notna().any()]
    data = {
        "quantities": {name: quantity._asdict() for name, quantity in QUANTITIES.items()},
        "periodograms": {name: _periodogram_data(found) for name, found in powers.items()},
        "changes": [asdict(crossing) for crossing in crossed],
        "ccfs": _ccf_data(star),
        "regions": [region for title in REGIONS if (region := _region_data(title, templates))],
    }
    plot_star(picture, table, powers.get("rv"))
    write_data(script, "STAR", {"rows": _row_data(table), "flags": {flag: asdict(explain(flag)) for flag in flags}})
    write_page(
        page,
        "star.html",
        star=star,
        data=data,
        flags=explain_all(flags),
        figures=figures_of(table),
        secular=_secular_note(table),
        crossings=crossed,
        correlations=related,
        quantities=QUANTITIES,
        indicators=[name for name in measured if name in INDICATORS],
        conditions=[name for name in measured if name in CONDITIONS],
        velocity_power=powers.get("rv"),
        min_points=MIN_POINTS,
        in_rest_frame=all(template.systemic_rv is not None for template in templates.values()),
    )
    return script


@dataclass(frozen=True)
class Figures:
    """Of a star's sound rows; NaN where there are none."""

    velocities: int
    nights: int  # of all rows
    rms_ms: float  # about each setup's mean
    error_ms: float  # this and the rest are medians
    systemic_ms: float
    s_index: float
    log_rhk: float


def figures_of(table: pd.DataFrame) -> Figures:
    sound = table[sound_rows(table)]
    names = ("rv_err", "ccf_rv", "s_index", "log_rhk")
    medians = (float(table[name][sound_rows(table, name)].median()) for name in names)
    return Figures(len(sound), table["night"].nunique(), rms_ms(sound), *medians)


def _secular_note(table: pd.DataFrame) -> str:
    if table["secular"].isna().all():
        return "The secular acceleration is not subtracted, and its size is not known: that needs the star's parallax."
    size = f"The secular acceleration, {table['secular'].max() - table['secular'].min():.2f} m/s over this series,"
    if table["secular_applied"].any():
        return f"{size} is subtracted from the velocities."
    return f"{size} is not subtracted; velocity.apply_secular in the config would do so."


def _row_data(table: pd.DataFrame) -> dict[str, list[Any]]:
    digits = {name: quantity.digits for name, quantity in QUANTITIES.items()}
    digits |= {f"{name}_err": digits[name] + 1 for name in ("rv", *INDICATORS)} | {"bjd": 6, "mismatch": 3}
    texts = {name: table[name].tolist() for name in ("frame", "night", "setup", "flags")}
    unspoilt = sound_rows(table, "frame").astype(int).tolist()
    return texts | {"unspoilt": unspoilt} | {name: listed(table[name], places) for name, places in digits.items()}


def _periodogram_data(found: Periodogram) -> dict[str, Any]:
    best, level = listed([found.best_d, found.level], 6)
    power = listed(found.power, 3 if found.power.max() > 0.1 else 5)
    return {"period": listed(found.period_d, 6), "power": power, "best": best, "level": level}


def _ccf_data(star: Star) -> list[dict[str, Any]]:
    """Of spectra spread over the series. Flagged ones get up to a third of the places, as they want looking at."""
    sound = sound_rows(star.table, "frame").to_numpy()
    flagged = _spread(np.flatnonzero(~sound), max(MAX_CCFS // 3, MAX_CCFS - sound.sum()))
    shown = []
    for row in sorted([*flagged, *_spread(np.flatnonzero(sound), MAX_CCFS - len(flagged))]):
        path = ccf_path(star.folder, star.table["frame"].iloc[row])
        if path.is_file() and len((ccf := read_ccf(path)).flux):
            curves = {"velocity": listed(ccf.velocity_ms / 1e3, 4), "flux": listed(ccf.flux, 5)}
            if ccf.double_lined:
                curves = {"velocity": listed(ccf.wide_velocity_ms / 1e3, 2), "flux": listed(ccf.wide_flux, 4)}
            shown.append({"row": row, "mask": ccf.mask} | curves)
    return shown


def _spread(rows: np.ndarray, most: int) -> list[int]:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)].tolist()


def _templates(folder: Path) -> dict[str, CoaddedSpectrum]:
    return read_templates(path) if (path := folder / "template.fits").is_file() else {}


def _region_data(title: str, templates: Mapping[str, CoaddedSpectrum]) -> dict[str, Any] | None:
    """From each setup's template, the order that has most of the region, and has it nearest its middle."""
    air, margin = REGIONS[title]
    lines, curves = air_to_vacuum(np.array(air)), []
    for setup, template in templates.items():
        inside = (template.wave > lines[0] - margin) & (template.wave < lines[-1] + margin) & np.isfinite(template.flux)
        if inside.any():
            covered = np.where(inside, np.gradient(template.wave, axis=1), 0).sum(axis=1).round()
            row = np.lexsort([np.abs(template.wave.mean(axis=1) - lines.mean()), -covered, ~inside.any(axis=1)])[0]
            span = slice(inside[row].argmax(), inside.shape[1] - inside[row, ::-1].argmax())
            flux = template.flux[row, span] / (np.percentile(template.flux[row, inside[row]], 90) or 1)
            curves.append({"setup": setup, "wave": listed(template.wave[row, span], 3), "flux": listed(flux, 3)})
    return {"title": title, "lines": listed(lines, 3), "curves": curves} if curves else None
