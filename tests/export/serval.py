"""A stand-in for SERVAL's reader of HARPS files, as strict as its source is. SERVAL is not on PyPI.

It follows what inst_HARPS.py, read_spec.py and serval.py of mzechmeister/serval do, and uses no FITS library.
"""

import glob
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

_DRS = "HIERARCH ESO DRS "
_OF_THE_SPECTRUM = (
    *("INSTRUME", "OBJECT", "MJD-OBS", "DATE-OBS", "EXPTIME", "FILENAME", "RA", "DEC"),
    *(f"HIERARCH ESO {key}" for key in ("INS DET1 TMMEAN", "DPR TYPE", "DPR TECH", "INS MODE", "OBS TARG NAME")),
    *(_DRS + key for key in ("BJD", "BERV", "SPE EXT SN55", "BLAZE FILE", "DRIFT RV USED")),
    *(_DRS + key for key in ("CAL TH DEG LL", "CAL LOC NBO", "CAL TH COEFF LL")),
)
_REQUIRED = {"INSTRUME", "EXPTIME", "RA", "DEC", "HIERARCH ESO DPR TECH", "HIERARCH ESO INS MODE"}
_OF_THE_CCF = tuple(_DRS + key for key in ("CCF RVC", "CCF CONTRAST", "CCF FWHM", "CCF MASK", "DVRMS", "BIS SPAN"))


@dataclass
class Read:
    time_id: str
    air: np.ndarray
    flux: np.ndarray
    bjd: float
    berv_kms: float
    drift_ms: float
    ccf: dict  # by the keyword after ESO DRS; empty with no file


def listed(path):
    """A line ends at its first blank, and is a path from the working directory."""
    assert str(path).endswith((".lis", ".txt"))
    return [line.split()[0] for line in Path(path).read_text().splitlines() if line.strip()]


def read(path):
    path = str(path)
    assert ".tar" not in path and ".gz" not in path
    values, comments, data = _scan(path, _OF_THE_SPECTRUM)
    assert values.keys() >= _REQUIRED and values["INSTRUME"] == "HARPS"
    datetime.strptime(values["DATE-OBS"], "%Y-%m-%dT%H:%M:%S.%f")
    named = comments["MJD-OBS"]
    orders, pixels, terms = values[_DRS + "CAL LOC NBO"], values["NAXIS1"], values[_DRS + "CAL TH DEG LL"] + 1
    table = np.reshape([values[f"{_DRS}CAL TH COEFF LL{n}"] for n in range(orders * terms)], (orders, terms))
    air = table @ np.arange(pixels, dtype=np.int64) ** np.arange(terms)[:, None]  # which overflows in silence
    flux = np.frombuffer(data, {-32: ">f4", -64: ">f8"}[values["BITPIX"]], pixels * values["NAXIS2"])
    numbers = (values.get(_DRS + key, np.nan) for key in ("BJD", "BERV", "DRIFT RV USED"))
    return Read(named[named.index("(") + 1 : named.index(")")], air, flux.reshape(-1, pixels), *numbers, _ccf(path))


def _ccf(path):
    found = [file for kind in ("bis", "ccf") for file in glob.glob(path.replace("_e2ds", f"_{kind}_*"))]  # noqa: PTH207
    if not found:
        return {}
    figures = {key.removeprefix(_DRS): value for key, value in _scan(found[0], _OF_THE_CCF)[0].items()}
    assert figures.keys() >= {"CCF RVC", "CCF FWHM", "CCF MASK"}
    return figures


def _scan(path, starts):
    """Every card that begins with one of `starts` must fall into just three parts."""
    content, values, comments = Path(path).read_bytes(), {}, {}
    for at in range(0, len(content), 80):
        if (card := content[at : at + 80].decode()).startswith("END "):
            return values, comments, content[(at // 2880 + 1) * 2880 :]
        if card.startswith((*starts, "NAXIS", "BITPIX", "EXTNAME")):
            key, text, comment = card.replace(" /", "= ", 1).split("= ")
            kind = (lambda text: text.strip("' ")) if "'" in text else float if "." in text else int
            values[key.strip()], comments[key.strip()] = kind(text), comment
    raise AssertionError(f"{path} has no END card")
