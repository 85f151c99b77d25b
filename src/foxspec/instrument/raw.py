"""Raw frames: .fits, .fits.Z, .fits.gz and .fits.fz, with one extension a chip or all chips in one image.

Errors give the cause but not the file.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_is_true, card_number
from foxspec.instrument.hdus import StoredImage, image_shape, plain_image, units
from foxspec.instrument.model import Chip, Instrument
from foxspec.instrument.tiles import tiled_image
from foxspec.instrument.unpack import read_whole


@dataclass(frozen=True)
class RawFrame:
    header: fits.Header
    adu: Array  # uint16 (chips, pixels, columns with prescan and overscan); wavelength rises with pixel
    electrons_per_adu: Array  # one value a chip


def read_raw(path: Path, instrument: Instrument) -> RawFrame:
    header, images = _read_images(path, instrument)
    adu = _arranged([image for _, image in images], instrument)
    gains = [_gain(chip, cards, header) for chip, (cards, _) in zip(instrument.chips, images, strict=True)]
    return RawFrame(header, adu, np.array(gains))


def read_pixel_map(path: Path, instrument: Instrument) -> Array:
    """True where a file in the layout of a raw frame is not zero; arranged like RawFrame.adu."""
    _, images = _read_images(path, instrument)
    flagged = [(_physical(image) != 0).astype(np.uint8) for _, image in images]
    return _arranged([StoredImage(values, 1, 0) for values in flagged], instrument).astype(bool)


def _read_images(path: Path, instrument: Instrument) -> tuple[fits.Header, list[tuple[fits.Header, StoredImage]]]:
    """The primary header, and each chip's header and image."""
    detector, chips = instrument.detector, len(instrument.chips)
    found = list(units(read_whole(path)))
    primary = found[0][0]
    shapes = [image_shape(header) for header, _ in found if image_shape(header)]
    one_chip, all_chips = (detector.rows, detector.raw_columns), (detector.rows, chips * detector.raw_columns)
    if shapes not in ([one_chip] * chips, [all_chips]):
        cause = "truncated" if shapes in ([], [one_chip]) else "binned, windowed or not a raw frame"
        raise FoxspecError(f"{cause}: it holds images of shape {shapes}, not {chips} of {one_chip}")
    images = [
        (header, (tiled_image if card_is_true(header, "ZIMAGE") else plain_image)(header, data))
        for header, data in found
        if image_shape(header)
    ]
    if "INSTRUME" not in primary and card_is_true(images[0][0], "ZIMAGE"):
        primary = images[0][0]  # fpack moves a single image, with its cards, into an extension
    if len(images) < chips:
        header, image = images[0]
        return primary, [
            (header, StoredImage(part, image.scale, image.zero)) for part in np.hsplit(image.values, chips)
        ]
    return primary, sorted(images, key=lambda pair: card_number(pair[0], instrument.keywords.chip) or 0)


def _arranged(images: list[StoredImage], instrument: Instrument) -> Array:
    adu = np.empty((len(images), *images[0].values.shape), np.uint16)
    step = -1 if instrument.detector.wavelength_falls_with_row else 1
    for chip, image in zip(adu, images, strict=True):
        values = image.values[::step]
        if (values.dtype, image.scale, image.zero) == (">i2", 1, 32768):
            np.bitwise_xor(values.view(">u2"), 0x8000, out=chip)  # adds 32768 without a wider copy
            continue
        physical = _physical(image)[::step]
        if not np.all((physical >= 0) & (physical <= 65535) & (physical == np.rint(physical))):
            raise FoxspecError("not a raw frame: its pixels are not whole numbers from 0 to 65535")
        chip[:] = physical
    return adu


def _physical(image: StoredImage) -> Array:
    with np.errstate(all="ignore"):  # a damaged scale overflows
        return image.values * float(image.scale) + image.zero


def _gain(chip: Chip, *headers: fits.Header) -> float:
    """NaN if the headers have no plausible one."""
    gains = (card_number(header, keyword) for header in headers for keyword in chip.gain_keywords)
    return next((gain for gain in gains if gain and 0.05 < gain < 20), math.nan)
