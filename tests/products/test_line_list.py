import numpy as np
import pytest

from foxspec.errors import FoxspecError
from foxspec.instrument.air import vacuum_to_air
from foxspec.products.line_list import read_line_list
from tests.support.resaving import RESAVED

WAVE = 4000.123456 + 10 * np.arange(30)
THORIUM = np.arange(30) % 3 > 0


def table(header="lam_vac,lam_err,flux,id", wave=WAVE):
    rows = [
        f"{w:.7f},0.0001,{5000 + i},{'ThII' if th else 'ArI'}"
        for i, (w, th) in enumerate(zip(wave, THORIUM, strict=True))
    ]
    return "\n".join([header, *rows, ""])


def read(tmp_path, content):
    (path := tmp_path / "lines.csv").write_bytes(content)
    return read_line_list(path)


@pytest.mark.parametrize("saved", RESAVED.values(), ids=RESAVED)
def test_a_line_list_however_it_was_saved(tmp_path, saved):
    lines = read(tmp_path, saved(table()))
    assert lines.wavelength == pytest.approx(WAVE, abs=1e-7)
    assert np.array_equal(lines.thorium, THORIUM) and np.array_equal(lines.strength, 5000 + np.arange(30))


@pytest.mark.parametrize(
    "text",
    [
        table("Wavelength (nm),e,Intensity,Ion", WAVE / 10),
        table("lambda_air,e,I,Ion", vacuum_to_air(WAVE)),
        table("").replace(",", "  "),
    ],
    ids=["nm", "air", "no header"],
)
def test_units_and_air_are_told_from_the_name(tmp_path, text):
    assert read(tmp_path, text.encode()).wavelength == pytest.approx(WAVE, abs=2e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(wave=WAVE / 10), "no column could be"),
        (table().replace("4100.1234560", "4100.12.3"), "line 12"),
        ("lam\n5000.1\n", "at least 20"),
        (table().replace("ThII", "").replace("ArI", ""), "no thorium"),
    ],
    ids=["unlabelled nm", "typo", "short", "no species"],
)
def test_doubtful_lists_are_refused(tmp_path, text, message):
    with pytest.raises(FoxspecError, match=message):
        read(tmp_path, text.encode())


def test_the_real_list(real):
    lines = read_line_list(real / "reference" / "lovis_pepe.csv")
    assert (lines.wavelength[0], lines.strength[0], lines.thorium.sum()) == (3785.650454, 7273, 2300 + 827 + 11)
