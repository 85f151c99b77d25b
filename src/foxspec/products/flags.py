"""Every flag that a frame or a velocity can carry: what it means, and what it does to the velocity."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Effect(IntEnum):
    NOTE = 0  # an ordinary state of affairs
    WARNING = 1  # worth a look; the velocity stands
    SPOILS = 2  # the velocity is in rv.csv, but in no mean and no export
    NO_VELOCITY = 3


@dataclass(frozen=True)
class Flag:
    effect: Effect
    meaning: str


_MEANINGS = {
    Effect.NOTE: {
        "no_drift": "the drift is unknown and not corrected; alone, it means that fibre B had no lamp",
        "no_bias": "no bias frame; the overscan alone was used",
        "single_spectrum": "there is no other spectrum to make a template from; only the cross-correlation is measured",
    },
    Effect.WARNING: {
        "shifted": "the star lies over 0.05 px to one side of the flat",
        "high_chi": "the reduced χ is over 1.3: the profile differs from the flat's, or the noise is underestimated",
        "partly_saturated": "over 0.1 % of the spectrum is saturated",
        "old_calibration": "calibrated with another night's flats",
        "borrowed_arc": "the wavelengths are from another night's ThAr frame",
        "borrowed_drift_reference": "the drift is measured against another night's frame of fibre B's lamp",
        "dead_fibre_b": "fibre B carried no light in the flats, so the drift is not corrected",
        "no_drift_reference": "fibre B holds a lamp for which there is no reference; the drift is not corrected",
        "mid_exposure_assumed": "no flux-weighted time in the header; the middle of the exposure is used",
        "pointing_coordinates": "no catalogue position in this header; the BERV may rest on the telescope's pointing",
        "coordinates_differ": "the config, the headers or the pointings disagree; the terminal says what was used",
        "eggs": "taken in the EGGS mode, of which foxspec has met no real frame",
    },
    Effect.SPOILS: {
        "drift_failed": "fibre B does not match its reference; the drift is not corrected",
        "low_snr": "too faint for the template",
        "doubtful_astrometry": "the config, the headers and the pointings disagree by enough to move the BERV",
        "double_lined": "the cross-correlation shows two stars",
    },
    Effect.NO_VELOCITY: {
        "no_wavelengths": "no usable ThAr frame",
        "no_coordinates": "no position in any header or in the config",
        "far_from_target": "taken under this name, but at another position",
        "solar_system": "the Moon, a planet or an asteroid, for which a star's barycentric correction is wrong",
        "iodine": "taken through the iodine cell",
        "mismatch": "does not match the template: another star, twilight, or too few lines",
    },
}
FLAGS = {name: Flag(effect, text) for effect, meanings in _MEANINGS.items() for name, text in meanings.items()}


def worst_effect(flags: Iterable[str]) -> Effect:
    """A flag of a later release is taken to spoil."""
    return max((FLAGS[name].effect if name in FLAGS else Effect.SPOILS for name in flags), default=Effect.NOTE)
