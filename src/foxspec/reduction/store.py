"""A calibration folder: bias.fits, traces.fits, flat.fits and wavelengths.fits."""

import json
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from foxspec.calibration.apertures import Apertures
from foxspec.calibration.bias import MasterBias
from foxspec.calibration.flat import MasterFlat
from foxspec.calibration.traces import Traces
from foxspec.constants import Array
from foxspec.instrument.model import FIBRES, Instrument
from foxspec.products.arrays import read_arrays, write_arrays
from foxspec.reduction.arcs import LampReference, Wavelengths
from foxspec.velocity.drift import Drift, DriftReference
from foxspec.wavelength.solution import Solution

FORMAT_VERSION = 2
BIAS, TRACES, FLAT, WAVELENGTHS = "bias.fits", "traces.fits", "flat.fits", "wavelengths.fits"
Product = TypeVar("Product", MasterBias, Traces, MasterFlat, DriftReference)


def save(path: Path, arrays: Mapping[str, Array], provenance: Mapping[str, Any]) -> Path:
    write_arrays(path, arrays, FORMAT_VERSION, {"FOXPROV": json.dumps(provenance)})
    return path


def arrays_of(product: Product, prefix: str = "") -> dict[str, Array]:
    return {f"{prefix}{field.name}".upper(): getattr(product, field.name) for field in fields(product)}


def flat_arrays(flat: MasterFlat, bad: Array) -> dict[str, Array]:
    return arrays_of(flat) | {"BAD_PIXEL_BITS": np.packbits(bad, axis=1)}


def wavelength_arrays(wavelengths: Wavelengths) -> dict[str, Array]:
    arrays = {"NIGHT": _day(wavelengths.night), "FLATS_NIGHT": _day(wavelengths.flats_night)}
    for fibre, solution in wavelengths.solutions.items():
        arrays[f"{fibre}_WAVE"], arrays[f"{fibre}_LINES"] = solution.wave, solution.lines
        arrays[f"{fibre}_ZERO_POINT"] = np.array([solution.zero_point_ms, solution.zero_point_err_ms])
    for lamp, reference in wavelengths.references.items():
        arrays |= arrays_of(reference.lines, f"{lamp}_")
        arrays[f"{lamp}_STEADY"], arrays[f"{lamp}_NIGHT"] = reference.steady, _day(reference.night)
        arrays[f"{lamp}_OFFSET"] = np.array([reference.offset.velocity_ms, reference.offset.error_ms])
    return arrays


def load_bias(folder: Path) -> MasterBias:
    return _product(MasterBias, _read(folder / BIAS, MasterBias))


def load_traces(folder: Path) -> Traces:
    return _product(Traces, _read(folder / TRACES, Traces))


def load_flat(folder: Path, instrument: Instrument) -> tuple[Apertures, MasterFlat]:
    arrays = _read(folder / FLAT, MasterFlat)
    flat = _product(MasterFlat, arrays | {"USABLE": arrays["USABLE"].view(bool)})
    bad = np.unpackbits(arrays["BAD_PIXEL_BITS"], axis=1).view(bool)
    width = flat.electrons.shape[1]
    return Apertures(load_traces(folder), load_bias(folder).pattern_adu, bad, width, instrument.detector), flat


def load_wavelengths(folder: Path) -> Wavelengths:
    """Format 1 has no zero points and no nights, and its lamps have no names."""
    _, arrays = read_arrays(folder / WAVELENGTHS, ["A_WAVE", "A_LINES"], FORMAT_VERSION)
    lamps = [name.removesuffix("_OFFSET") for name in arrays if name.endswith("_OFFSET")]
    return Wavelengths(
        {fibre: _solution(arrays, fibre) for fibre in FIBRES if f"{fibre}_WAVE" in arrays},
        {lamp: _reference(arrays, lamp) for lamp in lamps},
        _night(arrays.get("NIGHT")),
        _night(arrays.get("FLATS_NIGHT")),
    )


def _solution(arrays: Mapping[str, Array], fibre: str) -> Solution:
    zero_point = map(float, arrays.get(f"{fibre}_ZERO_POINT", ()))
    return Solution(arrays[f"{fibre}_WAVE"], arrays[f"{fibre}_LINES"], *zero_point)


def _reference(arrays: Mapping[str, Array], lamp: str) -> LampReference:
    lines = _product(DriftReference, arrays, f"{lamp}_")
    steady = arrays.get(f"{lamp}_STEADY", np.ones(len(lines.pixels))).astype(bool)
    return LampReference(lines, steady, Drift(*arrays[f"{lamp}_OFFSET"].tolist()), _night(arrays.get(f"{lamp}_NIGHT")))


def _day(night: str) -> Array:
    """Year, month and day; zeros if the night is not known."""
    return np.array(night.split("-") if night else [0, 0, 0], np.int16)


def _night(day: Array | None) -> str:
    return date(*day.tolist()).isoformat() if day is not None and day.any() else ""


def _read(path: Path, kind: type[Product]) -> dict[str, Array]:
    return read_arrays(path, [field.name.upper() for field in fields(kind)], FORMAT_VERSION)[1]


def _product(kind: type[Product], arrays: Mapping[str, Array], prefix: str = "") -> Product:
    return kind(**{field.name: arrays[f"{prefix}{field.name}".upper()] for field in fields(kind)})
