"""One injected velocity must come out of every format. Each is read as its users' tools read it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.io import ascii as text_tables
from astropy.io import fits
from numpy.polynomial.polynomial import polyval
from scipy.interpolate import CubicSpline
from specutils import Spectrum

from foxspec import read_spectrum
from foxspec.instrument.air import air_to_vacuum
from tests.support.project import LATER_NIGHT, NIGHT, STAR, Project

C, INJECTED_MS = 299_792_458.0, 60.0
BRIGHT = replace(STAR, electrons=150_000)


@pytest.fixture(scope="module")
def out(tmp_path_factory, observatory, miniature_file):
    project = Project(tmp_path_factory.mktemp("exports"), observatory, miniature_file)
    for night, rv, drift in ((NIGHT, 0, 20), (LATER_NIGHT, INJECTED_MS, -15)):
        project.add(*observatory.calibrations(night), project.science(night, star=BRIGHT, rv_ms=rv, drift_ms=drift))
    project.config["exports"] = ["e2ds", "s1d", "eprv", "radvel", "rdb"]
    project.run("export_velocities")
    return project.layout.out


def e2ds(path):
    flux, header = fits.getdata(path, header=True)
    terms = header["ESO DRS CAL TH DEG LL"] + 1
    table = np.reshape([header[f"ESO DRS CAL TH COEFF LL{n}"] for n in range(len(flux) * terms)], (-1, terms))
    wave = air_to_vacuum(polyval(np.arange(flux.shape[1]), table.T))
    return wave * (1 + 1e3 * header["ESO DRS BERV"] / C) / (1 + header["ESO DRS DRIFT RV USED"] / C), flux


def s1d(path):
    spectrum = Spectrum.read(path, format="tabular-fits")
    assert 200 < np.nanmedian(spectrum.flux.value / spectrum.uncertainty.array) < 400
    return (np.array_split(values, 16) for values in (spectrum.spectral_axis.to_value(u.AA), spectrum.flux.value))


def eprv(path):
    with fits.open(path, memmap=False) as hdus:
        assert hdus["BARYCORR_KMS"].data == pytest.approx(hdus["BARYCORR_Z"].data * C / 1e3)
        return hdus["TRACE1_WAVE"].data * (1 + hdus["BARYCORR_Z"].data), hdus["TRACE1_FLUX"].data / hdus[
            "TRACE1_BLAZE"
        ].data


def shift_ms(first, second):
    """A plain linear fit of the second spectrum to the first, which shares nothing with the product's."""
    steps, weights = [], []
    for wave_1, flux_1, wave_2, flux_2 in zip(*first, *second, strict=True):
        good = np.isfinite(flux_1)
        use = np.isfinite(flux_2) & (np.interp(wave_2, wave_1, np.convolve(good, np.ones(9), "same"), 0, 0) == 9)
        if use.sum() > 500:
            model, x = CubicSpline(np.log(wave_1[good]), flux_1[good]), np.log(wave_2[use])
            smooth = np.vander(x - x.mean(), 5) * 1e3 ** np.arange(4, -1, -1) * model(x)[:, None]
            continuum = smooth @ np.linalg.lstsq(smooth, flux_2[use])[0] / model(x)
            slope = -continuum * model(x, 1) / C
            steps.append(np.linalg.lstsq(np.c_[slope, smooth], flux_2[use])[0][0])
            weights.append(np.sum((slope / continuum) ** 2) / np.mean(model(x)) ** 2)
    return np.average(steps, weights=weights)


@pytest.mark.parametrize("read", [e2ds, s1d, eprv])
def test_the_injected_velocity_is_in_each_spectrum_format(out, read):
    first, second = (tuple(read(path)) for path in sorted(out.glob(f"exports/{read.__name__}/*/*.fits")))
    assert shift_ms(first, second) == pytest.approx(INJECTED_MS, abs=3)


def test_the_injected_velocity_is_in_each_table(out):
    ours, radvel = (
        text_tables.read(out / "rv/HD_1234/rv.csv"),
        text_tables.read(out / "rv/HD_1234/radvel.txt", format="basic"),
    )
    rdb = text_tables.read(out / "rv/HD_1234/rv.rdb", format="tab", data_start=2)
    assert np.diff(ours["rv"]) == pytest.approx(INJECTED_MS, abs=3)
    assert list(ours["rv"]) == list(radvel["mnvel"]) == list(rdb["vrad"]) and list(ours["rv_err"]) == list(
        radvel["errvel"]
    ) == list(rdb["svrad"])
    assert list(ours["bjd"]) == list(radvel["time"]) == pytest.approx(list(rdb["rjd"] + 2.4e6), abs=1e-8)
    assert radvel.colnames == ["time", "mnvel", "errvel", "tel"]


def test_the_e2ds_is_what_servals_reader_needs(out):
    path, ours = (min(out.glob(pattern)) for pattern in ("exports/e2ds/*/*e2ds_A.fits", "spectra/*/*_A.fits"))
    header, spectrum = fits.getheader(path), read_spectrum(ours)
    drs = ("BJD", "BERV", "DRIFT RV USED", "SPE EXT SN5", "CAL LOC NBO", "CAL TH DEG LL", "CAL TH COEFF LL7")
    for key in (
        "INSTRUME",
        "EXPTIME",
        "MJD-OBS",
        "DATE-OBS",
        "RA",
        "DEC",
        "ESO DPR TECH",
        "ESO INS MODE",
        *(f"ESO DRS {k}" for k in drs),
    ):
        assert " / " in header.cards[key].image
        assert not isinstance(header[key], float) or "." in header.cards[key].image.split("=")[1].split("/")[0]
    assert re.fullmatch(r"MJD start \(2012-03-05T0[12]:\d\d:\d\d\.\d{3}\)", header.comments["MJD-OBS"])
    assert "ESO PRO REC1 PIPE ID" not in header and np.nanmax(fits.getdata(path)) == pytest.approx(150_000, rel=0.03)
    observed = e2ds(path)[0] / (1 + 1e3 * header["ESO DRS BERV"] / C) * (1 + spectrum.drift_ms / C)
    assert np.abs(C * (observed / spectrum.wave - 1)).max() < 0.01


def test_level_2_has_the_standards_name_and_extensions(out):
    path = min(out.glob("exports/eprv/*/*"))
    assert path.name == "harps_SL2_20120305T020000.fits"
    with fits.open(path) as hdus:
        hdus.verify("exception")
        assert [hdu.name for hdu in hdus[1:]] == list(hdus["EXT_DESCRIPT"].data["Name"])
        assert hdus["TRACE1_WAVE"].header["BITPIX"] == hdus["BJD_TDB"].header["BITPIX"] == -64
        assert (hdus[0].header["CRA1"], hdus[0].header["CDEC1"]) == ("01:38:00.000", "-60:30:00.000")
