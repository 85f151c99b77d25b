from datetime import date

import pytest

from foxspec.errors import FoxspecError
from foxspec.settings.load import load_settings
from foxspec.settings.root import Settings
from tests.support.paths import ROOT
from tests.support.resaving import ENCODINGS, RESAVED

CONFIG = """targets:
  - {name: τ Cet, ra: 26.0, dec: -0.5}
archive: {start: 2007-03-26}
noise:
  gain_adu_per_electron: 0.70
  flat_noise: false
extraction: {rescale_errors: order}
"""
SHEET = "name,ra,dec,pmra,pmdec,parallax,notes\nτ Cet,26.0170,-15.9375,-1721.05,854.16,273.96,bright\nHD 1,,,,,,\n"


def load(tmp_path, content):
    (path := tmp_path / "config.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings([path])


def load_sheet(tmp_path, content):
    (path := tmp_path / "samples.csv").write_bytes(content)
    return load_settings([], {"samples": path}).targets


def test_the_commented_config_shows_the_defaults():
    assert load_settings([ROOT / "config" / "config.yaml"]) == Settings()


@pytest.mark.parametrize("saved", ENCODINGS.values(), ids=ENCODINGS)
def test_a_config_however_it_was_saved(tmp_path, saved):
    assert load(tmp_path, saved(CONFIG)) == load(tmp_path, CONFIG)


def test_a_config_as_people_type_it(tmp_path):
    typed = """Targets:
  - Name: τ Cet
    RA: 01:44:00
    Dec: -00:30:00
ARCHIVE:
\tstart: 26 March 2007
noise:
  Gain ADU per electron: 0,70
  flat-noise: No
extraction: {rescale_errors: Order}
"""
    settings = load(tmp_path, typed)
    assert settings == load(tmp_path, CONFIG)
    assert (settings.targets[0].dec, settings.archive.start) == (-0.5, date(2007, 3, 26))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extraction: {apperture: 8}", "did you mean `extraction.aperture`"),
        ("aperture: 8", "did you mean `extraction.aperture`"),
        ("extraction: {aperture: 100}", "extraction.aperture: .* less than or equal to 40"),
        ("extraction: {aperture: [1, 2]}", "one value"),
        ("archive: {start: 03/04/2007}", "archive.start: .* ambiguous"),
        ("archive: {start: 2008-01-01, end: 2007-01-01}", "is after end"),
        ("targets: [{name: a, ra: 10}]", "both ra and dec"),
        ("targets: [HD 1, {name: b, aliases: hd1}]", "share a name"),
        ("exports: [e2ds, ascii]", "exports.1"),
        ("out: a\nout: b", "`out` is given twice"),
        ("out: a\nOut: b", "`out` is given twice"),
        ("out: [a\nraw: b", "line 2: not valid YAML"),
        ("- a list", "key: value"),
        ("[" * 5000, "not valid YAML"),
    ],
    ids=range(14),
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(FoxspecError, match=message) as raised:
        load(tmp_path, text)
    assert "config.yaml" in str(raised.value)


def test_the_command_line_wins_key_by_key(tmp_path):
    load(tmp_path, CONFIG)
    noise = load_settings([tmp_path / "config.yaml"], {"noise": {"flat_noise": True}}).noise
    assert (noise.flat_noise, noise.gain_adu_per_electron) == (True, 0.7)


@pytest.mark.parametrize("saved", RESAVED.values(), ids=RESAVED)
def test_a_sample_sheet_however_it_was_saved(tmp_path, saved):
    first, second = load_sheet(tmp_path, saved(SHEET))
    assert (first.name, first.ra, first.dec, first.pmra, first.parallax) == (
        "τ Cet",
        26.017,
        -15.9375,
        -1721.05,
        273.96,
    )
    assert (second.name, second.ra) == ("HD 1", None)


def test_a_sample_sheet_with_other_headings_and_sexagesimal_coordinates(tmp_path):
    (target,) = load_sheet(tmp_path, b"Star;RA (J2000);DE;Plx [mas];e_Plx\ntau Cet;01 44 04,08;-15 56 15;273,96;0,17\n")
    assert (target.ra, target.dec, target.parallax) == pytest.approx((26.017, -15.9375, 273.96))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name,paralax\na,5", "did you mean `parallax`"),
        (b"name,parallax (arcsec)\na,0.3", "must be in mas"),
        (b"name;parallax\na;1,234", "line 2: .* ambiguous"),
        (b"ra,dec\n1,2", "`name` column"),
    ],
)
def test_doubtful_sample_sheets_are_refused(tmp_path, content, message):
    with pytest.raises(FoxspecError, match=message):
        load_sheet(tmp_path, content)
