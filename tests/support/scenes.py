"""Orders whose star does not lie where the flat did, drawn with no code of the extraction's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

READ_NOISE = 5.0


def gaussian(u, sigma):
    return (erf((u + 0.5) / sigma / 2**0.5) - erf((u - 0.5) / sigma / 2**0.5)) / 2


PROFILES = {
    "fibre": lambda u: gaussian(u, 1.4),
    "narrow": lambda u: gaussian(u, 0.7),
    "sliced": lambda u: (gaussian(u - 2.5, 1.2) + gaussian(u + 2.5, 1.2)) / 2,
    "slit": lambda u: (erf(u + 6) - erf(u - 6)) / 24,
}


@dataclass(frozen=True)
class Scene:
    """Numbers may be functions of the place along the order, -1 to 1. Lengths are in pixels."""

    electrons: float = 1e5  # in a column of the continuum, at the peak of the blaze
    columns: int = 2000
    profile: str = "fibre"
    star_profile: str | None = None
    aperture: int = 10
    layout: str = "strip"  # or a "mask" or a whole "rectangle" around the curved order
    bow: float = 25.0
    shift: object = 0.0
    widening: object = 0.0
    wing: object = 0.0  # share of the light in a wing on one side
    background: object = 0.0  # electrons a pixel that were not subtracted
    gradient: float = 0.0  # of the background, a pixel across the order
    fringes: float = 0.0  # amplitude of a ripple that the flat lacks
    tilt: float = 0.0  # of the lines, in columns a row
    flat_electrons: float = 2e6
    bad_share: float = 0.0
    hit_share: float = 0.03  # of the columns
    seed: int = 0

    def draw(self):
        rng, x = np.random.default_rng(self.seed), np.arange(self.columns)
        along = np.linspace(-1, 1, self.columns)
        shift, widening, wing, background = (
            value(along) if callable(value) else value
            for value in (self.shift, self.widening, self.wing, self.background)
        )
        centre = self.aperture / 2 + 2.3 + self.bow * (along * self.columns / 2000) ** 2
        first = np.floor(centre - self.aperture / 2).astype(int) + 1
        if self.layout == "strip":
            y = first + np.arange(self.aperture)[:, None]
        else:
            y = np.arange(first.max() + self.aperture + 2)[:, None] + 0 * x
        mask = ((y >= first) & (y < first + self.aperture)) | (self.layout == "rectangle")
        mask &= rng.random(y.shape) >= self.bad_share
        u, blaze, response = y - centre, np.sinc(0.6 * along) ** 2, rng.normal(1, 0.015, y.shape)

        lines = rng.uniform(0, self.columns, self.columns // 40)
        fine = np.arange(-20, self.columns + 20, 0.25)
        depths = rng.uniform(0.1, 2.5, len(lines)) @ np.exp(-0.5 * ((fine - lines[:, None]) / 2.2) ** 2)
        spectrum = self.electrons * np.interp(x + self.tilt * u, fine, np.exp(-depths))
        core = PROFILES[self.star_profile or self.profile]((u - shift) / (1 + widening)) / (1 + widening)
        star = spectrum * blaze * ((1 - wing) * core + wing * gaussian(u - shift - 2.5, 2.5))
        ripple = 1 + self.fringes * np.sin(x / 4.1 + y / 1.3 + 3 * np.sin(x / 37))
        light = np.maximum(star * ripple + background + self.gradient * u, -READ_NOISE) * response
        flat = rng.poisson(self.flat_electrons * blaze * PROFILES[self.profile](u) * response)
        flat = flat + rng.normal(0, READ_NOISE, y.shape)
        clean = light + rng.normal(0, np.sqrt(READ_NOISE**2 + np.maximum(light, 0)))

        hits = np.zeros(y.shape)
        struck = rng.choice(x, max(1, round(self.hit_share * self.columns)), replace=False)
        rows = rng.integers(0, self.aperture, len(struck)) + first[struck] - y[0, struck]
        hits[rows, struck] = rng.uniform(1, 4, len(struck)) * (300 + 0.08 * self.electrons)
        truth = self.electrons / self.flat_electrons * np.interp(x, fine, np.exp(-depths))
        return Images(flat, light, clean, hits * mask, mask, truth)


@dataclass(frozen=True)
class Images:
    flat: np.ndarray
    light: np.ndarray  # without noise
    clean: np.ndarray  # with noise, and without cosmic rays
    hits: np.ndarray
    mask: np.ndarray
    truth: np.ndarray


HARSH = {
    "none": Scene(),
    "slight shift": Scene(shift=0.05, electrons=2e5),
    "shift": Scene(shift=0.5),
    "whole pixel": Scene(shift=-1.2),
    "faint": Scene(shift=0.6, widening=0.2, electrons=1500),
    "very faint": Scene(shift=0.6, electrons=60, background=12),
    "very bright": Scene(shift=0.3, widening=0.1, electrons=3e6),
    "wandering": Scene(shift=lambda t: 0.6 * np.sin(7 * t), widening=lambda t: 0.2 * t),
    "one end": Scene(shift=lambda t: 0.7 * np.maximum(t - 0.7, 0) / 0.3),
    "narrower": Scene(widening=-0.25),
    "wing": Scene(wing=lambda t: 0.15 + 0.1 * t),
    "background": Scene(background=lambda t: 400 + 300 * t, gradient=25, electrons=2e4),
    "fringes": Scene(shift=0.3, fringes=0.05),
    "tilted lines": Scene(shift=0.2, tilt=0.3),
    "undersampled": Scene(profile="narrow", shift=0.3, widening=0.1, aperture=7),
    "sliced": Scene(profile="sliced", shift=0.7, widening=0.05, aperture=16),
    "star in a slit": Scene(profile="slit", star_profile="fibre", widening=0.5, shift=1.0, aperture=16),
    "tight aperture": Scene(shift=0.4, aperture=5),
    "mask": Scene(layout="mask", shift=0.4, widening=0.1, wing=0.05, bad_share=0.01),
    "steep mask": Scene(layout="mask", bow=100, shift=0.4, widening=0.1),
    "rectangle": Scene(layout="rectangle", shift=0.4, wing=0.05, background=60),
    "noisy flat": Scene(shift=0.3, flat_electrons=2e4),
    "short": Scene(columns=60, shift=0.4, widening=0.1, hit_share=0.05),
    "many hits": Scene(shift=0.4, hit_share=0.25),
    "all at once": Scene(
        shift=lambda t: 0.5 + 0.4 * t, widening=0.15, wing=0.1, background=200, gradient=10, fringes=0.02, tilt=0.1,
        layout="mask", bad_share=0.003, columns=1777,
    ),
}  # fmt: skip
