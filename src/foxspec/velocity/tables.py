"""From a star's inputs.csv to rv.csv, rv_orders.csv, rv_nightly.csv, template.fits and the CCF files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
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
from foxspec.products.flags import Effect
from foxspec.products.spectrum import Spectrum
from foxspec.products.tables import rounded, write_table
from foxspec.products.template import write_templates
from foxspec.products.velocities import COLUMNS, EXPORT_NAMES, sound_rows
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.activity import log_rhk
from foxspec.velocity.series import Measurement, measure_series
from foxspec.velocity.sources import Source, examine
from foxspec.velocity.tellurics import chosen_mask

ORDER_COLUMNS = ("frame", "order", "rv", "rv_err", "used")
NIGHTLY_COLUMNS = ("night", "bjd", "rv", "rv_err", "secular", "spectra", "setup", "wave_err", "secular_applied")
_DIGITS = {"halpha": 6, "ca_hk": 6, "s_index": 6, "na_d": 6, "contrast": 5, "dlw": 1, "systemic_rv": 1, "bjd": 8}


def write_velocities(
    folder: Path, load: Callable[[str], Spectrum], settings: VelocitySettings, instrument: Instrument, workers: int = 1
) -> pd.DataFrame:
    """Measure the spectra in `folder`/inputs.csv, which `load` opens by their `path`. Returns rv.csv."""
    if settings.skip_blue_orders >= len(instrument.orders("A")):
        raise FoxspecError(f"velocity.skip_blue_orders ({settings.skip_blue_orders}) leaves no orders")
    inputs = read_dataframe(folder / "inputs.csv")
    sources = examine([_source(row, load) for row in inputs.itertuples()], settings, workers)
    tellurics, results, templates = chosen_mask(settings), [Measurement()] * len(sources), {}
    for setup, members in inputs.groupby("setup").indices.items():
        series = [sources[index] for index in members]
        measured, template = measure_series(series, tellurics, settings, instrument.line_fwhm_px, workers)
        for index, result in zip(members, measured, strict=True):
            results[index] = result
        if template:
            templates[setup] = template
    ccfs = [_without_velocity(source.ccf) if source.effect == Effect.NO_VELOCITY else source.ccf for source in sources]
    table = _velocity_table(inputs, sources, ccfs, results, settings.apply_secular)
    for export in EXPORT_NAMES.values():  # of the velocities that are being replaced
        (folder / export).unlink(missing_ok=True)
    _write_ccfs(folder, dict(zip(table["frame"], ccfs, strict=True)))
    write_templates(folder / "template.fits", templates)
    write_table(folder / "rv_orders.csv", ORDER_COLUMNS, _order_rows(table, results))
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


def _source(row: Any, load: Callable[[str], Spectrum]) -> Source:
    """With no BERV, a spectrum stays in the observer's frame. That serves for all but a velocity."""
    return Source(partial(load, row.path), float(np.nan_to_num(row.berv)), row.snr, tuple(row.flags.split()))


def _without_velocity(ccf: Ccf) -> Ccf:
    return replace(ccf, ccf_rv=np.nan, ccf_rv_err=np.nan)


def _velocity_table(
    inputs: pd.DataFrame, sources: list[Source], ccfs: list[Ccf], results: list[Measurement], apply_secular: bool
) -> pd.DataFrame:
    rows = list(zip(sources, ccfs, results, strict=True))
    measured = pd.DataFrame([source.indices | ccf.figures | result.values for source, ccf, result in rows], dtype=float)
    table = inputs.join(measured).reindex(columns=[*COLUMNS, "b_v"])
    table["flags"] = [" ".join([*source.flags, *result.flags]) for source, _, result in rows]
    table["ccf_mask"] = [ccf.mask for ccf in ccfs]
    table["secular_applied"] = (apply_secular & table["secular"].notna()).astype(int)
    for name in ("rv", "ccf_rv"):
        table[name] -= _secular_applied(table)
        table[f"{name}_err"] = np.hypot(table[f"{name}_err"], table["drift_err"].fillna(0))
    table["log_rhk"], table["log_rhk_err"] = log_rhk(*table[["s_index", "s_index_err", "b_v"]].to_numpy(float).T)
    return _rounded(table.drop(columns="b_v"))


def _secular_applied(table: pd.DataFrame) -> pd.Series:
    return table["secular"].where(table["secular_applied"] == 1, 0.0)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes(float)
    digits = {name: _DIGITS.get(name.removesuffix("_err"), 4) for name in numbers}
    return table.assign(**numbers.round(digits) + 0.0)  # adding 0 makes -0.0 plain


def _order_rows(table: pd.DataFrame, results: list[Measurement]) -> Iterator[dict[str, Any]]:
    """One at a time: a long series has hundreds of thousands."""
    for frame, secular, result in zip(table["frame"], _secular_applied(table), results, strict=True):
        for order, rv, rv_err, used in [] if result.orders is None else result.orders.tolist():
            cells = frame, order, rounded(rv - secular), rounded(rv_err), int(used)
            yield dict(zip(ORDER_COLUMNS, cells, strict=True))


def _write_ccfs(folder: Path, ccfs: Mapping[str, Ccf]) -> None:
    for stale in set((folder / "ccf").glob(f"*{CCF_SUFFIX}")) - {ccf_path(folder, frame) for frame in ccfs}:
        stale.unlink()
    for frame, ccf in ccfs.items():
        write_ccf(ccf_path(folder, frame), frame, ccf)
