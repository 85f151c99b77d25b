"""Hα and Ca II H&K indices, and the rough absolute velocity that places their bands."""

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.instrument.air import air_to_vacuum
from foxspec.numerics import robust_sigma
from foxspec.products.spectrum import Spectrum

# Air Å of lines that are strong from F to M dwarfs: Fe I, Mg I, Cr I, Ca I and Na I.
STRONG_LINES = (
    *(4271.76, 4307.90, 4325.76, 4383.55, 4404.75, 4415.12, 4427.31, 4461.65, 4920.50, 4957.60, 5227.19, 5269.54),
    *(5371.49, 5397.13, 5405.77, 5429.70, 5434.52, 5446.92, 5455.61, 6065.48, 6136.61, 6191.56, 6230.72, 6393.60),
    *(5167.32, 5172.68, 5183.60, 5528.40, 4254.35, 4274.80, 5204.51, 5206.04, 5208.42),
    *(4226.73, 5588.75, 6102.72, 6122.22, 6162.17, 6439.08, 6462.57, 5889.95, 5895.92),
)
SEARCH_KMS = 500
# Each index: its core bands and its reference bands, as (air Å, from km/s, to km/s).
INDICES = {
    "halpha": ([(6562.808, -40, 40)], [(6562.808, -300, -100), (6562.808, 100, 300)]),
    "ca_hk": ([(3933.664, -41, 41), (3968.470, -41, 41)], [(3901.07, -770, 770), (4001.07, -750, 750)]),
}


def absolute_velocity_ms(spectrum: Spectrum, log_shift: float) -> float:
    """Good to about 1 km/s, after `log_shift` is added to the log wavelengths. NaN if no strong lines stand out."""
    trial_kms = np.arange(-SEARCH_KMS, SEARCH_KMS + 0.1, 0.5)
    depth = np.zeros(len(trial_kms))
    for line in STRONG_LINES:
        if band := _band(spectrum, log_shift, line, -SEARCH_KMS, SEARCH_KMS):
            velocity_kms, flux, _ = band
            profile = np.interp(trial_kms, velocity_kms, flux)
            contrast = _running_mean(profile, 121) - _running_mean(profile, 13)
            depth += contrast / (contrast.std() + 1e-30)
    peak = depth.argmax()
    if not depth[peak] > 6 * robust_sigma(depth) > 0:
        return np.nan
    core = np.maximum(depth - 0.6 * depth[peak], 0) * (np.abs(trial_kms - trial_kms[peak]) < 40)
    return float(1e3 * core @ trial_kms / core.sum())


def activity_indices(spectrum: Spectrum, log_shift: float) -> dict[str, float]:
    """Mean flux in the line cores over that in the reference bands. `log_shift` leads to the star's rest frame."""
    indices = {}
    for name, bands in INDICES.items():
        (core, core_err), (reference, reference_err) = (_mean_flux(spectrum, log_shift, group) for group in bands)
        if reference > 5 * reference_err:
            indices[name] = core / reference
            indices[f"{name}_err"] = float(np.hypot(core_err, indices[name] * reference_err) / reference)
    return indices


def _running_mean(values: Array, width: int) -> Array:
    return np.convolve(np.pad(values, width // 2, "reflect"), np.ones(width) / width, "valid")


def _band(
    spectrum: Spectrum, log_shift: float, air_angstrom: float, low_kms: float, high_kms: float
) -> tuple[Array, Array, Array] | None:
    """Velocity, flux and error of the good pixels in and just around a band, from the order that holds it best."""
    line = air_to_vacuum(np.array(air_angstrom)) * np.exp(-log_shift)
    ends = SPEED_OF_LIGHT_MS / 1e3 * (spectrum.wave[:, [0, -1]] / line - 1)
    room = np.minimum(low_kms - ends[:, 0], ends[:, 1] - high_kms)
    if not room[row := room.argmax()] > 0:
        return None
    velocity_kms = SPEED_OF_LIGHT_MS / 1e3 * (spectrum.wave[row] / line - 1)
    near = (velocity_kms > low_kms - 3) & (velocity_kms < high_kms + 3)
    good = near & (spectrum.qual[row] == 0)
    if good.sum() < 0.8 * near.sum():
        return None
    return velocity_kms[good], spectrum.spec[row, good], spectrum.sig[row, good]


def _mean_flux(spectrum: Spectrum, log_shift: float, bands: list[tuple[float, int, int]]) -> tuple[float, float]:
    means, variances = [], []
    for line, low_kms, high_kms in bands:
        if not (band := _band(spectrum, log_shift, line, low_kms, high_kms)):
            return np.nan, np.nan
        velocity_kms, flux, error = band
        # Pixels at a band's ends count in part, so that the index does not jump as the star moves over them.
        inside = np.diff(np.clip((velocity_kms[1:] + velocity_kms[:-1]) / 2, low_kms, high_kms))
        inside /= inside.sum()
        means.append(inside @ flux[1:-1])
        variances.append(inside**2 @ error[1:-1] ** 2)
    return float(np.mean(means)), float(np.sqrt(np.sum(variances)) / len(bands))
