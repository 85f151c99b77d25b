import tarfile

import numpy as np
import pytest
from astropy.io import fits
from numpy.polynomial.polynomial import polyval

from foxspec import FoxspecError, read_drs
from foxspec.instrument.air import air_to_vacuum, vacuum_to_air
from tests.support.spectra import fpacked


def test_a_real_e2ds_file_and_the_archives_tar(real, tmp_path):
    path = next(real.glob("hd10180/*2013*e2ds_A.fits"))
    with tarfile.open(tmp_path / "ADP.tar", "w") as tar:
        for file in sorted(real.glob("hd10180/*2013*")):
            tar.add(file, f"data/reduced/2013-10-25/{file.name.replace('04_04_10', '04:04:10')}")
    flux, header = fits.getdata(path, header=True)
    for spectrum in (read_drs(path), read_drs(tmp_path / "ADP.tar")):
        assert (spectrum.frame, spectrum.fibre, spectrum.drift_ms) == ("HARPS.2013-10-26T04:04:10.872", "A", 0.625)
        assert np.array_equal(spectrum.spec, flux)
        last = sum(header[f"ESO DRS CAL TH COEFF LL{284 + i}"] * 4095.0**i for i in range(4))
        assert vacuum_to_air(spectrum.wave[-1, -1]) == pytest.approx(last, abs=1e-7)


def test_a_tile_compressed_file_gives_the_same_spectrum_and_header(real, tmp_path):
    plain = read_drs(path := next(real.glob("gj699/*e2ds_A.fits")))
    (packed_path := tmp_path / "e2ds.fits.fz").write_bytes(fpacked(path.read_bytes()))
    packed = read_drs(packed_path)
    assert np.array_equal(packed.spec, plain.spec) and np.array_equal(packed.wave, plain.wave)
    stored = set(plain.header) - {"COMMENT", "EXTEND"}  # the packer drops the second
    assert [key for key in stored if packed.header.get(key) != plain.header[key]] == []
    assert not {"XTENSION", "ZIMAGE", "ZSIMPLE", "TFIELDS"} & set(packed.header)


def test_esos_zero_is_no_drift_where_fibre_b_was_dark(real):
    spectrum = read_drs(next(real.glob("gj699/*e2ds_A.fits")))
    assert (spectrum.drift_ms, spectrum.flags) == (None, ("no_drift",))


def test_other_products_are_refused(real):
    with pytest.raises(FoxspecError, match=r"ccf_M2_A\.fits: .*e2ds file"):
        read_drs(next(real.glob("gj699/*ccf*")))


@pytest.mark.parametrize("degree", [3, 5, 7])
def test_wavelengths_are_the_headers_polynomials_of_any_degree(real, tmp_path, degree):
    flux, header = fits.getdata(next(real.glob("gj699/*e2ds_A.fits")), header=True)
    cubic = np.reshape([header[f"ESO DRS CAL TH COEFF LL{index}"] for index in range(288)], (72, 4))
    terms = np.hstack([cubic, np.tile(0.1 / 4095.0 ** np.arange(4, degree + 1), (72, 1))])
    cards = [(f"HIERARCH ESO DRS CAL TH COEFF LL{index}", term) for index, term in enumerate(terms.ravel())]
    kept = [card for card in header.cards if " CAL " not in card.keyword]
    header = fits.Header([*kept, ("HIERARCH ESO DRS CAL TH DEG LL", degree), *cards])
    fits.writeto(tmp_path / "e2ds.fits", flux, header, output_verify="ignore")
    assert np.abs(read_drs(tmp_path / "e2ds.fits").wave - air_to_vacuum(polyval(np.arange(4096), terms.T))).max() < 1e-9
