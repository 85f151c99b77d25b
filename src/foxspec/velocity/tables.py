"""From a star's inputs.csv to rv.csv, rv_orders.csv, rv_nightly.csv, template.fits and the CCF files."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument
from foxspec.numerics import clipped_mean
from foxspec.products.ccf import CCF_SUFFIX, Ccf, ccf_path, write_ccf
from foxspec.products.dataframes import read_dataframe, write_dataframe
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.spectrum import Spectrum
from foxspec.products.tables import rounded, write_table
from foxspec.products.template import write_templates
from foxspec.products.velocities import COLUMNS, EXPORT_NAMES, sound_rows
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.series import Measurement, Source, measure_series
from foxspec.velocity.tellurics import chosen_mask

ORDER_COLUMNS = ("frame", "order", "rv", "rv_err", "used")
NIGHTLY_COLUMNS = ("night", "bjd", "rv", "rv_err", "secular", "spectra", "setup", "wave_err", "secular_applied")
_DIGITS = {"halpha": 6, "ca_hk": 6, "s_index": 6, "na_d": 6, "dlw": 1, "systemic_rv": -1, "bjd": 8}


def write_velocities(
    folder: Path, load: Callable[[str], Spectrum], settings: VelocitySettings, instrument: Instrument, workers: int = 1
) -> pd.DataFrame:
    """Measure the spectra in `folder`/inputs.csv, which `load` opens by their `path`. Returns rv.csv."""
    if settings.skip_blue_orders >= len(instrument.orders("A")):
        raise FoxspecError(f"velocity.skip_blue_orders ({settings.skip_blue_orders}) leaves no orders")
    inputs = read_dataframe(folder / "inputs.csv")
    mask, results = chosen_mask(settings), dict.fromkeys(inputs.index, Measurement())
    usable = inputs[[worst_effect(flags.split()) < Effect.NO_VELOCITY for flags in inputs["flags"]]]
    for _, series in usable.groupby("setup"):
        sources = [Source(partial(load, row.path), row.berv, row.snr) for row in series.itertuples()]
        measured = measure_series(sources, mask, settings, instrument.line_fwhm_px, workers)
        results.update(zip(series.index, measured, strict=True))
    table = _velocity_table(inputs, list(results.values()))
    by_frame = dict(zip(inputs["frame"], results.values(), strict=True))
    for export in EXPORT_NAMES.values():  # of the velocities that are being replaced
        (folder / export).unlink(missing_ok=True)
    _write_ccfs(folder, dict.fromkeys(by_frame, Ccf.empty()))
    write_templates(folder / "template.fits", {})
    write_table(folder / "rv_orders.csv", ORDER_COLUMNS, _order_rows(by_frame))
    write_dataframe(folder / "rv_nightly.csv", nightly_means(table))
    write_dataframe(folder / "rv.csv", table)
    return table


def nightly_means(table: pd.DataFrame) -> pd.DataFrame:
    """Of the sound rows of rv.csv. A night's spectra share their `wave_err`, so it does not average down."""
    means = []
    for (night, setup), rows in table[sound_rows(table)].groupby(["night", "setup"]):
        mean, weights = clipped_mean(rows["rv"].to_numpy(), rows["rv_err"].to_numpy()), rows["rv_err"] ** -2
        shared = {name: np.average(rows[name], weights=weights) for name in ("bjd", "secular", "wave_err")}
        shared["secular_applied"] = rows["secular_applied"].max()
        means.append(
            {"night": night, "rv": mean.value, "rv_err": mean.error, "spectra": len(rows), "setup": setup} | shared
        )
    return _rounded(pd.DataFrame(means, columns=NIGHTLY_COLUMNS))


def _velocity_table(inputs: pd.DataFrame, results: list[Measurement]) -> pd.DataFrame:
    table = inputs.join(pd.DataFrame([result.values for result in results], dtype=float)).reindex(columns=COLUMNS)
    table["rv_err"] = np.hypot(table["rv_err"], table["drift_err"].fillna(0))
    table["flags"] = [
        " ".join(dict.fromkeys([*flags.split(), *result.flags]))
        for flags, result in zip(inputs["flags"], results, strict=True)
    ]
    return _rounded(table.assign(ccf_mask="", secular_applied=0))


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes(float)
    digits = {name: _DIGITS.get(name.removesuffix("_err"), 4) for name in numbers}
    return table.assign(**numbers.round(digits) + 0.0)  # adding 0 makes -0.0 plain


def _order_rows(results: Mapping[str, Measurement]) -> Iterator[dict[str, Any]]:
    """One at a time: a long series has hundreds of thousands."""
    for frame, result in sorted(results.items()):
        for order, rv, rv_err, used in [] if result.orders is None else result.orders.tolist():
            yield {"frame": frame, "order": order, "rv": rounded(rv), "rv_err": rounded(rv_err), "used": int(used)}


def _write_ccfs(folder: Path, ccfs: Mapping[str, Ccf]) -> None:
    for stale in set((folder / "ccf").glob(f"*{CCF_SUFFIX}")) - {ccf_path(folder, frame) for frame in ccfs}:
        stale.unlink()
    for frame, ccf in ccfs.items():
        write_ccf(ccf_path(folder, frame), frame, ccf)
