from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st

from foxspec import FoxspecError, read_spectrum
from foxspec.products.atomic import atomic_path
from foxspec.products.spectrum import central_snr, write_spectrum
from foxspec.products.tables import read_table, write_table
from tests.support.paths import ROOT
from tests.support.project import NIGHT, STAR
from tests.support.spectra import spectrum_of


@pytest.fixture
def written(tmp_path, observatory):
    spectrum = spectrum_of(observatory.science(observatory.after_noon(NIGHT, 10), STAR), drift_ms=1.25)
    spectrum = replace(spectrum, flags=("shifted", "no_bias"), provenance={"frames": ["it's long & quoted "] * 40})
    write_spectrum(tmp_path / "spectrum.fits", spectrum)
    return tmp_path / "spectrum.fits", spectrum


def test_astropy_finds_a_valid_file_with_the_documented_extensions(written):
    path, spectrum = written
    with fits.open(path) as hdus:
        hdus.verify("exception")
        assert [hdu.name for hdu in hdus] == ["PRIMARY", "SPEC", "SIG", "BLAZE", "WAVE", "QUAL", "ORDERS"]
        assert np.array_equal(hdus["WAVE"].data, spectrum.wave)
        assert hdus["ORDERS"].data["ORDER"].tolist() == spectrum.orders["ORDER"].tolist()
        assert (hdus[0].header["ESO DPR TYPE"], hdus[0].header["FOXFORM"]) == ("STAR,WAVE", 1)


def test_a_spectrum_comes_back_whole(written):
    path, spectrum = written
    back = read_spectrum(path)
    assert (back.frame, back.flags, back.drift_ms, back.provenance) == (
        spectrum.frame,
        spectrum.flags,
        1.25,
        spectrum.provenance,
    )
    assert np.array_equal(back.spec, spectrum.spec.astype("f4")) and np.array_equal(back.orders, spectrum.orders)


def test_figures_that_an_older_file_lacks_are_unknown():
    orders = read_spectrum(ROOT / "tests" / "data" / "spectrum_1.fits").orders
    assert orders["ORDER"].tolist() == [407, 406] and np.isnan([orders["BROADENING"], orders["DIFFERENCE"]]).all()


def test_cut_files_and_later_formats_are_refused(written):
    path, _ = written
    content = path.read_bytes()
    path.write_bytes(content[:-10_000])
    with pytest.raises(FoxspecError, match=r"spectrum\.fits: truncated"):
        read_spectrum(path)
    path.write_bytes(content.replace(b"FOXFORM =                    1", b"FOXFORM =                    2"))
    with pytest.raises(FoxspecError, match="later foxspec"):
        read_spectrum(path)


def test_the_papers_two_measures_of_snr():
    spec = np.full((1, 300), 99.0)
    spec[0, 100:200] = np.tile([9.0, 11.0], 50)
    propagated, scatter = central_snr(spec, np.full(spec.shape, 0.5), np.ones(spec.shape, bool))
    assert propagated == pytest.approx(np.sqrt((18**2 + 22**2) / 2))
    assert scatter == pytest.approx(10 / np.sqrt(100 / 99))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "file").write_text("old")
    with pytest.raises(OSError, match="full"), atomic_path(path) as partial:
        partial.write_text("half")
        raise OSError("full")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("file", "old")]


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")))
def test_any_text_comes_back_from_a_table(tmp_path, text):
    write_table(tmp_path / "table.csv", ("name", "other"), [{"name": text, "other": 1}])
    assert [row["name"] for row in read_table(tmp_path / "table.csv")] == [text]


def test_cells_hold_no_formula_and_no_false_zero(tmp_path):
    write_table(tmp_path / "table.csv", "abcd", [{"a": "=1+1", "b": -1.5, "c": None, "d": np.nan}])
    assert (tmp_path / "table.csv").read_text() == "a,b,c,d\n'=1+1,-1.5,,\n"
