import csv
from datetime import date

import numpy as np
import pytest
from astropy.coordinates import EarthLocation, get_body
from astropy.io import fits
from astropy.time import Time
from numpy.polynomial.polynomial import polyval

from foxspec.errors import FoxspecError
from foxspec.instrument.air import air_to_vacuum, vacuum_to_air
from foxspec.instrument.exposure import describe, frame_kind
from tests.support.project import NIGHT, STAR, edited


@pytest.fixture
def described(observatory):
    frame = observatory.science(observatory.after_noon(NIGHT, 10), STAR)
    return lambda **cards: describe(edited(frame, **cards).header, observatory.instrument)


@pytest.mark.parametrize(
    ("frame_type", "lamps", "expected"),
    [
        ("BIAS,BIAS", ("", ""), ("bias", "bias")),
        ("LAMP,DARK,TUN", ("TUN1", "NONE"), ("order_A", "dark")),
        ("DARK,LAMP,TUN", ("NONE", "TUN1"), ("order_B", "lamp")),
        ("WAVE,WAVE,THAR2", ("THAR1", "THAR2"), ("arc", "thar")),
        ("WAVE,WAVE,THAR1", ("", ""), ("arc", "thar")),
        ("WAVE,WAVE", ("", ""), ("arc", "thar")),
        ("WAVE,WAVE,FP", ("", ""), ("etalon", "fp")),
        ("WAVE,WAVE,FP", ("FP", "FP"), ("other", "fp")),
        ("WAVE,WAVE,COMB", ("", ""), ("other", "comb")),
        ("STAR,WAVE,G1", ("NONE", "FP"), ("science", "fp")),
        ("STAR,SKY,G2", ("NONE", "THAR2"), ("science", "sky")),
    ],
)
def test_frame_types(harps, frame_type, lamps, expected):
    assert frame_kind(frame_type, harps, lamps) == expected


def test_real_headers(real, harps):
    barnard = describe(fits.getheader(next(real.glob("gj699/*04-04*e2ds_A.fits"))), harps)
    assert (barnard.night, barnard.light_b, barnard.mid_fraction, barnard.flags) == ("2007-04-03", "dark", 0.49, "")
    assert (barnard.ra_deg, barnard.dec_deg, barnard.pmdec_mas_yr) == pytest.approx(
        (269.45208, 4.69339, 10326.93), abs=1e-5
    )


def header_in(path):
    return fits.Header.fromstring("".join(line.ljust(80) for line in path.read_text().splitlines()))


def test_real_calibration_headers_of_2003_to_2024(real, harps):
    found = {path.stem: describe(header_in(path), harps) for path in real.glob("headers/[A-Z]*")}
    assert {name: (e.kind, e.lamp_a, e.lamp_b, e.setup) for name, e in found.items()} == {
        "WAVE_WAVE_THAR2_2003": ("arc", "THAR1", "THAR2", "circular_HARPS_416kHz"),
        "LAMP_LAMP_TUN_2007": ("flat", "", "", "circular_HARPS_416kHz"),
        "HARPS_WAVE_WAVE_FP_2013-01-17": ("etalon", "THAR1", "FP", "circular_HARPS_416kHz"),
        "HARPS_WAVE_WAVE_FP_2018-05-15": ("etalon", "THAR1", "FP", "octagonal_HARPS_416kHz"),
        "HARPS_WAVE_WAVE_FP_2024-02-15": ("etalon", "THAR1", "FP", "octagonal_HARPS_416kHz"),
        "EGGS_WAVE_WAVE_THAR2_2024-02-15": ("arc", "THAR1", "THAR2", "octagonal_EGGS_416kHz"),
    }


@pytest.mark.parametrize("lamps", [("FP", "FP"), ("THAR1", "COMB"), ("COMB", "FP"), ("LFC", "LFC")])
def test_only_the_lamps_cards_tell_a_comb_or_two_etalons(real, harps, lamps):
    header = header_in(real / "headers/HARPS_WAVE_WAVE_FP_2024-02-15.hdr")
    header["ESO INS OPTI5 NAME"], header["ESO INS OPTI6 NAME"] = lamps
    assert describe(header, harps).kind == "other"


def test_headers_without_any_card_of_the_telescope(observatory, miniature):
    frames = [*observatory.calibrations(NIGHT, 1, 0.0), observatory.science(observatory.after_noon(NIGHT, 10), STAR)]
    kept = ([c for c in f.header.cards if not c.keyword.startswith(("RA", "DEC", "ESO TEL"))] for f in frames)
    found = [describe(fits.Header(cards), miniature) for cards in kept]
    assert [e.kind for e in found] == ["bias", "order_A", "order_B", "flat", "arc", "etalon", "science"]
    assert [e.flags for e in found] == [""] * 6 + ["no_coordinates"]


def test_the_moon_is_known_by_its_place_under_any_name(observatory, miniature):
    start = observatory.after_noon(NIGHT, 10)
    site = EarthLocation(miniature.site.longitude_deg, miniature.site.latitude_deg, miniature.site.height_m)
    moon = get_body("moon", Time(start), site)
    for degrees_north, flags in ((0.2, "solar_system"), (0.5, "")):
        frame = edited(observatory.science(start, STAR), RA=moon.ra.deg, DEC=moon.dec.deg + degrees_north)
        assert describe(frame.header, miniature).flags == flags


def test_the_fibre_change_starts_an_era(harps):
    assert [harps.era_of(date(2015, 5, day)) for day in (28, 29)] == ["circular", "octagonal"]


def test_nirps_beside_harps_changes_nothing(described):
    assert described(ESO_INS_MODE="HARPS+NIRPS") == described(INSTRUME="HARPS+NIRPS") == described()


@pytest.mark.parametrize(
    ("cards", "flag"),
    [
        ({"ESO_INS_MODE": "EGGS"}, "eggs"),
        ({"ESO_DPR_TECH": "ECHELLE,ABSORPTION-CELL"}, "iodine"),
        *(({"ESO_INS_DET1_TMMEAN": value}, "mid_exposure_assumed") for value in (None, 0.0, -1.0, 47.0, "n/a")),
        ({"ESO_TEL_TARG_ALPHA": None}, "pointing_coordinates"),
        ({"ESO_TEL_TARG_PMA": 99999.0}, "pointing_coordinates"),
        ({"ESO_OBS_TARG_NAME": "Vesta"}, "solar_system"),
        ({"ESO_TEL_TRAK_STATUS": "DIFFERENTIAL"}, "solar_system"),
        ({"ESO_TEL_TARG_ADDVELALPHA": -0.004}, "solar_system"),
        ({"ESO_TEL_TRAK_RATEA": 14.5}, "solar_system"),
        ({"ESO_TEL_TARG_EPHEM": "target.eph"}, "solar_system"),
        ({"ESO_TEL_TRAK_STATUS": "NORMAL", "ESO_TEL_TRAK_RATEA": 15.0, "ESO_TEL_TRAK_RATED": 0.0}, ""),
        ({"ESO_TEL_TARG_ALPHA": None, "RA": None}, "no_coordinates"),
    ],
)
def test_odd_headers_are_flagged(described, cards, flag):
    exposure = described(**cards)
    assert exposure.flags == flag
    assert exposure.mid_fraction == (0.5 if flag == "mid_exposure_assumed" else 0.45)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ({"INSTRUME": "UVES"}, "not a HARPS frame"),
        ({"ESO_DPR_TECH": "ECHELLE,CIRPOL"}, "polarimetric"),
        ({"ESO_INS_MODE": "HARPSpol"}, "polarimetric"),
        ({"ESO_INS_MODE": "NEW"}, "unknown mode"),
        ({"ESO_DET_WIN1_BINX": 2}, "binned 2x1"),
        ({"MJD_OBS": 55000.0}, "disagree"),
        ({"DATE_OBS": "04/03/12"}, "DATE-OBS"),
        ({"EXPTIME": -1}, "EXPTIME"),
    ],
)
def test_frames_that_cannot_be_reduced(described, cards, message):
    with pytest.raises(FoxspecError, match=message):
        described(**cards)


def test_the_archives_name_is_kept_if_it_is_this_frames(observatory, miniature):
    header = observatory.science(observatory.after_noon(NIGHT, 10), STAR).header
    assert describe(header, miniature, "HARPS.2012-03-05T02_00_00.001.fits").frame == "HARPS.2012-03-05T02:00:00.001"
    assert describe(header, miniature, "HARPS.2011-01-01T02_00_00.001.fits").frame == "HARPS.2012-03-05T02:00:00.000"


def test_air_and_vacuum_at_h_alpha():
    assert air_to_vacuum(np.array(6562.801)) == pytest.approx(6564.614, abs=1e-3)
    assert vacuum_to_air(air_to_vacuum(np.array(3800.0))) == pytest.approx(3800, abs=1e-7)


def test_the_first_guesses_are_near_esos_solutions(real, harps):
    with (real / "reference" / "traces_and_wavelengths_2007-08-31.csv").open() as file:
        table = list(csv.DictReader(file))
    pixel = np.arange(4096)
    for fibre, count in (("A", 72), ("B", 71)):
        rows = [row for row in table if row["fibre"] == fibre]
        assert harps.orders(fibre).tolist() == [int(row["order"]) for row in rows] and len(rows) == count
        centres = [polyval(4095 - pixel, [float(row[f"ctr{i}"]) for i in range(5)]) for row in rows]
        air = np.array([polyval(pixel, [float(row[f"ll{i}"]) for i in range(4)]) for row in rows])
        assert np.abs(harps.trace_guess(fibre) + 2048 * harps.chip_of_orders(fibre)[:, None] - centres).max() < 1
        assert np.abs((harps.wavelength_guess(fibre) - air_to_vacuum(air)) / np.gradient(air, axis=1)).max() < 1
