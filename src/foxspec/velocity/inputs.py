"""inputs.csv: for each spectrum of a star, all that a velocity needs besides the pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.model import Instrument, Site
from foxspec.products.spectrum import Spectrum
from foxspec.products.tables import rounded, write_table
from foxspec.velocity.barycentric import barycentric
from foxspec.velocity.targets import Target

COLUMNS = (
    *("frame", "path", "bjd", "berv", "drift", "drift_err", "secular", "snr"),
    *("target", "night", "setup", "exposure_s", "airmass", "programme", "flags", "wave_err", "b_v"),
)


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
    rows = []
    for spectrum in sorted(spectra, key=lambda spectrum: spectrum.exposure.frame):
        exposure = spectrum.exposure
        # The target's position stands in for whatever this one header lacked.
        flags = [flag for flag in spectrum.flags if flag != "no_coordinates"] + target.flags.split()
        flags += ["far_from_target"] * (exposure.frame in target.far_frames)
        row: dict[str, Any] = {
            name: getattr(exposure, name) for name in ("frame", "night", "setup", "exposure_s", "programme")
        }
        if begun := [day for day in zero_points if day.isoformat() <= exposure.night]:
            row["setup"] += f"_from_{max(begun):%Y%m%d}"
        if spectrum.from_drs:  # these have the blaze in, and other wavelengths: they need their own template
            row["setup"] += "_drs"
        if star := target.astrometry_of(exposure):
            bjd, berv = barycentric(np.array(exposure.mid_mjd), star, site)
            row |= {
                "bjd": round(float(bjd), 8),
                "berv": round(float(berv), 4),
                "secular": rounded(float(star.secular_ms(bjd))),
            }
        else:
            flags.append("no_coordinates")
        row |= {
            "path": spectrum.path,
            "target": target.name,
            "flags": " ".join(flags),
            "airmass": rounded(exposure.airmass),
        }
        row |= {
            "snr": rounded(spectrum.snr, 1),
            "drift": rounded(spectrum.drift_ms),
            "drift_err": rounded(spectrum.drift_err_ms),
            "wave_err": rounded(spectrum.wave_err_ms),
        }
        rows.append(row)
    write_table(folder / "inputs.csv", COLUMNS, rows)
    return folder / "inputs.csv"
