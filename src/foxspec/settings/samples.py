"""Sample sheets: a table with a row for each target."""

import re
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.inputs.table import MISSING, read_table
from foxspec.settings.targets import TargetSettings
from foxspec.settings.typed import closest, validated

MAX_TARGETS = 20_000
_SPELLINGS = {
    "name": ("target", "star", "object", "sample", "target_name", "star_name"),
    "aliases": ("alias",),
    "ra": ("raj2000", "ra_j2000", "ra_icrs", "alpha", "right_ascension"),
    "dec": ("de", "dej2000", "decj2000", "dec_j2000", "de_icrs", "delta", "declination"),
    "epoch": ("ref_epoch",),
    "pmra": ("pm_ra",),
    "pmdec": ("pmde", "pm_dec"),
    "parallax": ("plx",),
    "radius": (),
}
_KEYS = {spelling: key for key, others in _SPELLINGS.items() for spelling in (key, *others)}
_ANGLES = ("deg", "degrees", "j2000", "icrs", "hms", "dms")
_UNITS = {"ra": _ANGLES, "dec": _ANGLES, "pmra": ("mas/yr", "mas_yr"), "pmdec": ("mas/yr", "mas_yr")}
_UNITS |= {"parallax": ("mas",), "radius": ("arcsec",), "epoch": ("yr",)}


def read_samples(path: Path) -> tuple[TargetSettings, ...]:
    """Columns that mean nothing to foxspec, such as notes or magnitudes, are passed over."""
    table = read_table(path, lambda names: any(_KEYS.get(name) == "name" for name in names))
    if not table.names or not table.rows:
        raise FoxspecError(f"{path}: a sample sheet needs a header with a `name` column, and a row for each target")
    if len(table.rows) > MAX_TARGETS:
        raise FoxspecError(f"{path}: too large: the limit is {MAX_TARGETS:,} targets")
    keys = [_key(path, name) for name in table.names]
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise FoxspecError(f"{path}: two columns give `{twice[0]}`")
    targets = []
    for row in table.rows:
        cells = {key: cell for key, cell in zip(keys, row.cells, strict=True) if key and cell.lower() not in MISSING}
        targets.append(validated(TargetSettings, cells, f"{path}, line {row.line}", table.decimal_comma))
    return tuple(targets)


def _key(path: Path, name: str) -> str | None:
    if name in _KEYS:
        return _KEYS[name]
    stem, unit = re.fullmatch(r"([^(\[_]*)[(\[_]*(.*?)[)\]]?", name).groups()  # type: ignore[union-attr]
    if (key := _KEYS.get(stem)) in _UNITS and not re.search("err|sig|unc", unit):
        if unit not in _UNITS[key]:
            raise FoxspecError(f"{path}: column `{name}`: {key} must be in {_UNITS[key][0]}; name the column `{key}`")
        return key
    if not name.startswith("e_") and (near := closest(name, _SPELLINGS, cutoff=0.75)) and "err" not in name:
        raise FoxspecError(f"{path}: unknown column `{name}`; did you mean `{near}`?")
    return None
