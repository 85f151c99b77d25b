"""Indices of the chromosphere: Hα, Na I D and Ca II H&K, with the Mount Wilson S and log R'HK."""

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.instrument.air import air_to_vacuum
from foxspec.products.spectrum import Spectrum
from foxspec.velocity.electrons import Electrons

# Air Å of lines that are strong from F to M dwarfs: Fe I, Mg I, Cr I, Ca I and Na I.
STRONG_LINES = (
    *(4271.76, 4307.90, 4325.76, 4383.55, 4404.75, 4415.12, 4427.31, 4461.65, 4920.50, 4957.60, 5227.19, 5269.54),
    *(5371.49, 5397.13, 5405.77, 5429.70, 5434.52, 5446.92, 5455.61, 6065.48, 6136.61, 6191.56, 6230.72, 6393.60),
    *(5167.32, 5172.68, 5183.60, 5528.40, 4254.35, 4274.80, 5204.51, 5206.04, 5208.42),
    *(4226.73, 5588.75, 6102.72, 6122.22, 6162.17, 6439.08, 6462.57, 5889.95, 5895.92),
)
CA_K, CA_H, CA_V, CA_R = 3933.664, 3968.470, 3901.07, 4001.07  # air Å: the lines, and the bands beside them
# Each index: its core bands and its reference bands, as (air Å, from km/s, to km/s).
INDICES = {
    "halpha": ([(6562.808, -40, 40)], [(6562.808, -300, -100), (6562.808, 100, 300)]),
    "ca_hk": ([(CA_K, -41, 41), (CA_H, -41, 41)], [(CA_V, -770, 770), (CA_R, -750, 750)]),
    "na_d": ([(5889.951, -13, 13), (5895.924, -13, 13)], [(5880.94, -100, 100), (5904.94, -100, 100)]),
}
# Mount Wilson's bands, in Å: triangles of this FWHM on the lines, and boxes of this width beside them.
TRIANGLE, BOX = 1.09, 20.0
MOUNT_WILSON_SCALE, MOUNT_WILSON_ZERO = 1.111, 0.0153  # for HARPS: Lovis et al. 2011, arXiv:1107.5325
MIN_GOOD_SHARE = 0.8  # of a band's pixels


def activity_indices(spectrum: Spectrum, electrons: Electrons, log_shift: float) -> dict[str, float]:
    """Mean flux in the line cores over that in the reference bands. `log_shift` leads to the star's rest frame."""
    indices: dict[str, float] = {}
    for name, bands in INDICES.items():
        # With the blaze in, na_d is alike from FOX and the DRS. Its bands are symmetric, so the blaze's slope cancels.
        core, reference = (_mean_flux(spectrum, log_shift, group, blazed=name == "na_d") for group in bands)
        indices |= _ratio(name, core, reference)
    return indices | _s_index(electrons, log_shift)


def log_rhk(s_index: Array, s_index_err: Array, b_v: Array) -> tuple[Array, Array]:
    """log R'HK of a dwarf, and the error that S gives it; NaN for B-V outside 0.4 to 1.9.

    Up to B-V = 1.2 it follows Noyes et al. (1984), and beyond that Suárez Mascareño et al. (2015).
    """
    bluer = np.maximum(0.63 - b_v, 0)
    noyes = np.polyval([1.13, -3.91, 2.84, -0.47], b_v) + np.polyval([6.03, -0.814, 0.135, 0], bluer)
    conversion = 1.34e-4 * 10 ** np.where(b_v <= 1.2, noyes, np.polyval([-0.443, 0.645, -1.270, 0.668], b_v))
    photosphere = np.where(
        b_v <= 1.2, 10 ** np.polyval([-2.893, 1.918, 0, -4.898], b_v), 1.48e-4 * np.exp(-4.3658 * b_v)
    )
    excess = conversion * s_index - photosphere
    excess = np.where((b_v >= 0.4) & (b_v <= 1.9) & (excess > 0), excess, np.nan)
    return np.log10(excess), conversion * s_index_err / excess / np.log(10)


def _ratio(name: str, core: tuple[float, float], reference: tuple[float, float]) -> dict[str, float]:
    if not (reference[0] > 5 * reference[1] and np.isfinite(core[0])):
        return {}
    ratio = core[0] / reference[0]
    return {name: ratio, f"{name}_err": float(np.hypot(core[1], ratio * reference[1]) / reference[0])}


def _s_index(electrons: Electrons, log_shift: float) -> dict[str, float]:
    """From electrons an Å, as in ESO's merged spectra, on which the scale was calibrated."""

    def total(centres: tuple[float, float], reach: float, shape: Array) -> tuple[float, float]:
        weight, flux, variance = shape / shape.sum() * len(shape) / (2 * reach), 0.0, 0.0
        for centre in centres:
            wave = air_to_vacuum(centre + np.linspace(-reach, reach, len(shape) + 1)) * np.exp(-log_shift)
            pixels, flagged = (electrons.between(totals, wave) for totals in (electrons.pixels, electrons.flagged))
            if not pixels.min() > 0 or flagged.sum() > (1 - MIN_GOOD_SHARE) * pixels.sum():
                return np.nan, np.nan
            flux += weight @ electrons.between(electrons.flux, wave)
            variance += weight**2 @ electrons.between(electrons.variance, wave)
        return flux, np.sqrt(variance)

    triangle = 1 - np.abs(np.arange(-49.5, 50)) / 50
    found = _ratio("s_index", total((CA_K, CA_H), TRIANGLE, triangle), total((CA_V, CA_R), BOX / 2, np.ones(100)))
    return {name: MOUNT_WILSON_SCALE * value + MOUNT_WILSON_ZERO * (name == "s_index") for name, value in found.items()}


def _band(
    spectrum: Spectrum, log_shift: float, air_angstrom: float, low_kms: float, high_kms: float, blazed: bool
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
    if good.sum() < MIN_GOOD_SHARE * near.sum():
        return None
    scale = spectrum.blaze[row, good] if blazed else 1
    return velocity_kms[good], scale * spectrum.spec[row, good], scale * spectrum.sig[row, good]


def _mean_flux(
    spectrum: Spectrum, log_shift: float, bands: list[tuple[float, int, int]], blazed: bool
) -> tuple[float, float]:
    means, variances = [], []
    for line, low_kms, high_kms in bands:
        if not (band := _band(spectrum, log_shift, line, low_kms, high_kms, blazed)):
            return np.nan, np.nan
        velocity_kms, flux, error = band
        # Pixels at a band's ends count in part, so that the index does not jump as the star moves over them.
        inside = np.diff(np.clip((velocity_kms[1:] + velocity_kms[:-1]) / 2, low_kms, high_kms))
        inside /= inside.sum()
        means.append(inside @ flux[1:-1])
        variances.append(inside**2 @ error[1:-1] ** 2)
    return float(np.mean(means)), float(np.sqrt(np.sum(variances)) / len(bands))
