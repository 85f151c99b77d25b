"""From a star's inputs.csv to rv.csv, rv_orders.csv and rv_nightly.csv."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument
from foxspec.numerics import clipped_mean
from foxspec.products.spectrum import Spectrum
from foxspec.products.tables import number, read_table, rounded, write_table
from foxspec.products.velocities import EXPORT_NAMES, is_sound
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.series import Measurement, Source, measure_series
from foxspec.velocity.tellurics import chosen_mask

MEASURED = ("rv", "crx", "dlw", "halpha", "ca_hk")
COLUMNS = (
    *("frame", "bjd", "rv", "rv_err", "berv", "drift", "drift_err", "secular"),
    *(f"{name}{suffix}" for name in MEASURED[1:] for suffix in ("", "_err")),
    *("systemic_rv", "mismatch", "snr", "target", "night", "setup", "exposure_s", "airmass", "programme", "flags"),
)
ORDER_COLUMNS = ("frame", "order", "rv", "rv_err", "used")
NIGHTLY_COLUMNS = ("night", "bjd", "rv", "rv_err", "secular", "spectra", "setup")
NO_VELOCITY = {"no_wavelengths", "no_coordinates", "far_from_target", "iodine"}
_NUMBERS = ("bjd", "berv", "drift", "drift_err", "secular", "snr", "exposure_s", "airmass")


def write_velocities(
    folder: Path, load: Callable[[str], Spectrum], settings: VelocitySettings, instrument: Instrument, workers: int = 1
) -> list[dict[str, Any]]:
    """Measure the spectra in `folder`/inputs.csv, which `load` opens by their `path`. Returns the rows of rv.csv."""
    if settings.skip_blue_orders >= len(instrument.orders("A")):
        raise FoxspecError(f"velocity.skip_blue_orders ({settings.skip_blue_orders}) leaves no orders")
    rows: list[dict[str, Any]] = [
        row | {name: number(row[name]) for name in _NUMBERS} for row in read_table(folder / "inputs.csv")
    ]
    by_setup = defaultdict(list)
    for row in rows:
        if not NO_VELOCITY & set(row["flags"].split()):
            by_setup[row["setup"]].append(row)
    mask, per_order = chosen_mask(settings), {}
    for series in by_setup.values():
        sources = [Source(partial(load, row["path"]), row["berv"], row["snr"]) for row in series]
        for row, result in zip(
            series, measure_series(sources, mask, settings, instrument.line_fwhm_px, workers), strict=True
        ):
            row |= _cells(result, row)
            per_order[row["frame"]] = result.orders
    for export in EXPORT_NAMES.values():  # of the velocities that are being replaced
        (folder / export).unlink(missing_ok=True)
    write_table(folder / "rv_orders.csv", ORDER_COLUMNS, _order_rows(per_order))
    write_table(folder / "rv_nightly.csv", NIGHTLY_COLUMNS, _nightly_rows(rows))
    write_table(folder / "rv.csv", COLUMNS, rows)
    return rows


def _cells(result: Measurement, row: dict[str, Any]) -> dict[str, Any]:
    values = dict(result.values)
    if "rv" in values:
        values["rv_err"] = float(np.hypot(values["rv_err"], np.nan_to_num(row["drift_err"])))
    digits = {"halpha": 6, "ca_hk": 6, "dlw": 1, "systemic_rv": -1}
    cells = {name: rounded(value, digits.get(name.removesuffix("_err"), 4)) for name, value in values.items()}
    return cells | {"flags": " ".join([*row["flags"].split(), *result.flags])}


def _order_rows(per_order: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for frame, orders in sorted(per_order.items()):
        for order, rv, rv_err, used in [] if orders is None else orders.tolist():
            yield {"frame": frame, "order": order, "rv": rounded(rv), "rv_err": rounded(rv_err), "used": int(used)}


def _nightly_rows(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    nights = defaultdict(list)
    for row in filter(is_sound, rows):
        nights[row["night"], row["setup"]].append([row[name] for name in ("bjd", "secular", "rv", "rv_err")])
    for (night, setup), values in sorted(nights.items()):
        bjd, secular, rv, rv_err = np.transpose(values)
        mean, weights = clipped_mean(rv, rv_err), rv_err**-2
        yield {
            "night": night,
            "bjd": rounded(np.average(bjd, weights=weights), 8),
            "rv": rounded(mean.value),
            "rv_err": rounded(mean.error),
            "secular": rounded(np.average(secular, weights=weights)),
            "spectra": len(rv),
            "setup": setup,
        }
