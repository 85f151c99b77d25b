"""Spoilt FITS files give a FoxspecError, or a result that is sound."""

import gzip
import io
import re

import ncompress
import numpy as np
import pytest
from astropy.io import fits

from foxspec import FoxspecError, read_drs, read_spectrum
from foxspec.compiled import load_kernels
from foxspec.instrument.cards import card_text
from foxspec.instrument.hdus import read_header
from foxspec.instrument.raw import read_pixel_map, read_raw
from foxspec.products.arrays import inherited_cards
from tests.support.fuzzing import cases, outcome, spoil
from tests.support.paths import ROOT
from tests.support.project import NIGHT, STAR
from tests.support.spectra import drs_tar, fpacked

load_kernels()
VALUES = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "8",
    "-32",
    "64",
    "999",
    "2.5",
    "1E308",
    "-1E308",
    "1E999",
    "9" * 60,
    "NAN",
    "T",
    "F",
    "",
]
VALUES += ["'", "''", "'IMAGE'", "'BINTABLE'", "'1E'", "'9999999999D'", "'ORDER'", "'SPEC'", "(1, 2)", "'[]'", "'a&'"]
KEYWORDS = [
    "END",
    "CONTINUE",
    "NAXIS",
    "NAXIS3",
    "PCOUNT",
    "BSCALE",
    "BZERO",
    "ZIMAGE",
    "ZSIMPLE",
    "TFIELDS",
    "HIERARCH",
]


def spoil_cards(rng, content):
    """Change values and keywords in place, so that the reader gets past the first checks."""
    content = bytearray(content)
    cards = [found.start() for found in re.finditer(rb"[A-Z][A-Z0-9_ -]{7}= ", content) if found.start() % 80 == 0]
    for at in rng.choices(cards, k=rng.randint(1, 3)):
        keyword = rng.choice([content[at : at + 8].decode()] * 3 + [rng.choice(KEYWORDS)])
        card = f"{keyword:8}= {rng.choice(VALUES):>20}" if rng.random() < 0.9 else rng.choice(["", "END"])
        content[at : at + 80] = card.ljust(80).encode()
    return bytes(content)


def spoilt(content, path, share=1.0):
    for rng in cases(share):
        bad = spoil_cards(rng, content) if rng.random() < 0.7 else spoil(rng, content, rng.choice([9000, None]))
        if rng.random() < 0.15:
            bad = rng.choice([ncompress.compress, lambda bad: gzip.compress(bad, 1, mtime=0)])(bad)
            bad = spoil(rng, bad) if rng.random() < 0.5 else bad
        path.write_bytes(bad)
        yield path


@pytest.fixture(scope="module")
def tiny(miniature):
    detector = miniature.detector.model_copy(update={"rows": 16, "columns": 24, "prescan": 4, "overscan": 4})
    return miniature.model_copy(update={"detector": detector})


@pytest.mark.parametrize("layout", ["extensions", "one image", "tiles", "one image in tiles"])
def test_raw_frames(tmp_path, tiny, layout):
    chips = np.random.default_rng(0).integers(200, 900, (2, 16, 32), np.uint16)
    cards, image = fits.Header({"INSTRUME": "HARPS"}), fits.CompImageHDU if "tiles" in layout else fits.ImageHDU
    hdus = {
        "one image": [fits.PrimaryHDU(np.hstack(chips), cards)],
        "one image in tiles": [
            fits.PrimaryHDU(),
            image(np.hstack(chips), fits.PrimaryHDU(np.hstack(chips), cards).header),
        ],
    }.get(layout, [fits.PrimaryHDU(header=cards), *map(image, chips)])
    fits.HDUList(hdus).writeto(content := io.BytesIO())
    for path in spoilt(content.getvalue(), tmp_path / "frame", 0.2 if "tiles" in layout else 1):
        if not isinstance(header := outcome(read_header, path), FoxspecError):
            assert all(isinstance(card_text(header, keyword), str) for keyword in header if keyword.isalnum())
            assert len(inherited_cards(header)) % 80 == 0
        if not isinstance(raw := outcome(read_raw, path, tiny), FoxspecError):
            assert (raw.adu.shape, raw.adu.dtype) == (chips.shape, np.uint16)
        if not isinstance(bad := outcome(read_pixel_map, path, tiny), FoxspecError):
            assert bad.shape == chips.shape


def test_spectra(tmp_path):
    for path in spoilt((ROOT / "tests" / "data" / "spectrum_1.fits").read_bytes(), tmp_path / "spectrum.fits"):
        if isinstance(found := outcome(read_spectrum, path), FoxspecError):
            assert str(found).startswith(str(path))
        else:
            assert {image.shape for image in (found.sig, found.blaze, found.wave, found.qual)} == {found.spec.shape}
            assert len(found.orders["SNR"]) == len(found.spec) and isinstance(found.provenance, dict)


@pytest.mark.parametrize(("keyword", "value"), [("TFIELDS", 10**9), ("ZTILE1", 10**9)])
def test_a_wild_count_in_a_tile_compressed_e2ds_file(tmp_path, observatory, miniature, keyword, value):
    drs_tar(observatory.science(observatory.after_noon(NIGHT, 8), STAR), tmp_path, np.random.default_rng(0))
    packed = fpacked(next(tmp_path.glob("*e2ds_A.fits")).read_bytes())
    at = packed.index(f"{keyword:8}=".encode())
    (path := tmp_path / "e2ds.fz").write_bytes(packed[:at] + f"{keyword:8}= {value:20}".encode() + packed[at + 30 :])
    with pytest.raises(FoxspecError, match=rf"e2ds\.fz: damaged: {keyword} is over"):
        read_drs(path, miniature)


def test_a_file_of_nothing_but_long_headers(tmp_path, tiny):
    def unit(first):
        return (first.ljust(80) + "A       = 1".ljust(80) * 10_798 + "END".ljust(80)).encode()

    (path := tmp_path / "frame").write_bytes(unit("SIMPLE  = T") + 99 * unit("XTENSION= 'IMAGE'"))
    with pytest.raises(FoxspecError, match="too large"):
        read_raw(path, tiny)
