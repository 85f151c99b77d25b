"""A calibration folder: bias.fits, traces.fits, flat.fits and wavelengths.fits."""

import json
from collections.abc import Mapping
from dataclasses import fields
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
from foxspec.reduction.arcs import Wavelengths
from foxspec.velocity.drift import Drift, DriftReference
from foxspec.wavelength.solution import Solution

FORMAT_VERSION = 1
BIAS, TRACES, FLAT, WAVELENGTHS = "bias.fits", "traces.fits", "flat.fits", "wavelengths.fits"
Product = TypeVar("Product", MasterBias, Traces, MasterFlat, Solution, DriftReference)


def save(path: Path, arrays: Mapping[str, Array], provenance: Mapping[str, Any]) -> Path:
    write_arrays(path, arrays, FORMAT_VERSION, {"FOXPROV": json.dumps(provenance)})
    return path


def arrays_of(product: Product, prefix: str = "") -> dict[str, Array]:
    return {f"{prefix}{field.name}".upper(): getattr(product, field.name) for field in fields(product)}


def flat_arrays(flat: MasterFlat, bad: Array) -> dict[str, Array]:
    return arrays_of(flat) | {"BAD_PIXEL_BITS": np.packbits(bad, axis=1)}


def wavelength_arrays(wavelengths: Wavelengths) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for fibre, solution in wavelengths.solutions.items():
        arrays |= arrays_of(solution, f"{fibre}_")
    for light, reference in wavelengths.references.items():
        offset = wavelengths.offsets[light]
        arrays |= arrays_of(reference, f"{light}_") | {
            f"{light}_OFFSET".upper(): np.array([offset.velocity_ms, offset.error_ms])
        }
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
    _, arrays = read_arrays(folder / WAVELENGTHS, ["A_WAVE", "A_LINES"], FORMAT_VERSION)
    lights = [light for light in ("thar", "fp") if f"{light}_OFFSET".upper() in arrays]
    return Wavelengths(
        {fibre: _product(Solution, arrays, f"{fibre}_") for fibre in FIBRES if f"{fibre}_WAVE" in arrays},
        {light: _product(DriftReference, arrays, f"{light}_") for light in lights},
        {light: Drift(*arrays[f"{light}_OFFSET".upper()].tolist()) for light in lights},
    )


def _read(path: Path, kind: type[Product]) -> dict[str, Array]:
    return read_arrays(path, [field.name.upper() for field in fields(kind)], FORMAT_VERSION)[1]


def _product(kind: type[Product], arrays: Mapping[str, Array], prefix: str = "") -> Product:
    return kind(**{field.name: arrays[f"{prefix}{field.name}".upper()] for field in fields(kind)})
