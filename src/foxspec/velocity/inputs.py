"""inputs.csv: for each spectrum of a star, all that a velocity needs besides the pixels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from foxspec.constants import Array
from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.model import Instrument, Site
from foxspec.products.dataframes import write_dataframe
from foxspec.products.spectrum import Spectrum
from foxspec.velocity.barycentric import Astrometry, barycentric
from foxspec.velocity.targets import Target

COLUMNS = (
    *("frame", "path", "bjd", "berv", "drift", "drift_err", "secular", "snr"),
    *("target", "night", "setup", "exposure_s", "airmass", "programme", "flags", "wave_err", "b_v"),
)
_OF_THE_EXPOSURE = ("frame", "night", "exposure_s", "airmass", "programme")
_OF_THE_SPECTRUM = {
    "path": "path",
    "snr": "snr",
    "drift": "drift_ms",
    "drift_err": "drift_err_ms",
    "wave_err": "wave_err_ms",
}
_DIGITS = {"bjd": 8, "snr": 1} | dict.fromkeys(("berv", "secular", "drift", "drift_err", "wave_err", "airmass"), 4)


@dataclass(frozen=True)
class Extracted:
    exposure: Exposure
    path: str
    snr: float
    drift_ms: float | None
    drift_err_ms: float | None
    flags: Sequence[str]
    from_drs: bool = False
    wave_err_ms: float | None = None

    @classmethod
    def of(cls, spectrum: Spectrum, path: str, instrument: Instrument) -> "Extracted":
        exposure = describe(spectrum.header, instrument, spectrum.frame)
        return cls(
            exposure,
            path,
            spectrum.snr,
            spectrum.drift_ms,
            spectrum.drift_err_ms,
            spectrum.flags,
            "FOXFRAME" not in spectrum.header,
            spectrum.wave_err_ms,
        )


def write_inputs(
    folder: Path, target: Target, spectra: Sequence[Extracted], site: Site, zero_points: Sequence[date] = ()
) -> Path:
    """From the night of each of `zero_points` on, the spectra count as another setup."""
    spectra = sorted(spectra, key=lambda spectrum: spectrum.exposure.frame)
    exposures = [spectrum.exposure for spectrum in spectra]
    stars = [target.astrometry_of(exposure) for exposure in exposures]
    table = pd.DataFrame(
        {name: [getattr(exposure, name) for exposure in exposures] for name in _OF_THE_EXPOSURE}
        | {column: [getattr(spectrum, name) for spectrum in spectra] for column, name in _OF_THE_SPECTRUM.items()}
        | {"setup": [_setup(spectrum, zero_points) for spectrum in spectra]}
        | {"flags": [_flags(spectrum, target, star) for spectrum, star in zip(spectra, stars, strict=True)]}
        | _corrections(np.array([exposure.mid_mjd for exposure in exposures]), stars, site)
    ).assign(target=target.name, b_v=target.b_v)
    table = table.astype(dict.fromkeys(_DIGITS, float)).round(_DIGITS)
    table.loc[["solar_system" in exposure.flags for exposure in exposures], ["berv", "secular"]] = np.nan
    write_dataframe(folder / "inputs.csv", table[list(COLUMNS)])
    return folder / "inputs.csv"


def _corrections(mjd: Array, stars: Sequence[Astrometry | None], site: Site) -> dict[str, Array]:
    bjd, berv, secular = np.full((3, len(mjd)), np.nan)
    rows_of = defaultdict(list)
    for row, star in enumerate(stars):
        rows_of[star].append(row)
    for star, rows in rows_of.items():
        if star:
            bjd[rows], berv[rows] = barycentric(mjd[rows], star, site)
            secular[rows] = star.secular_ms(bjd[rows])
    return {"bjd": bjd, "berv": berv, "secular": secular}


def _setup(spectrum: Extracted, zero_points: Sequence[date]) -> str:
    setup = spectrum.exposure.setup
    if begun := [day for day in zero_points if day.isoformat() <= spectrum.exposure.night]:
        setup += f"_from_{max(begun):%Y%m%d}"
    # ESO's spectra have the blaze in, and other wavelengths: they need their own template.
    return setup + "_drs" * spectrum.from_drs


def _flags(spectrum: Extracted, target: Target, star: Astrometry | None) -> str:
    """The target's position stands in for whatever this one header lacked."""
    flags = [flag for flag in spectrum.flags if flag != "no_coordinates"] + target.flags_of(spectrum.exposure)
    return " ".join(dict.fromkeys(flags + ["no_coordinates"] * (star is None)))
