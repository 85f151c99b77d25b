"""The ThAr line list of Lovis & Pepe (2007), from VizieR."""

import tempfile
import warnings
from pathlib import Path

import requests
from astropy import units
from astropy.table import Table
from astroquery import cache_conf
from astroquery.exceptions import RemoteServiceError, TableParseError
from astroquery.vizier import VizierClass

from foxspec.archive.client import PassingError, bound_requests, with_retries
from foxspec.errors import FoxspecError
from foxspec.products.line_list import read_line_list, write_line_list
from foxspec.settings.archive import ArchiveSettings

CATALOGUE = "J/A+A/468/1115"


def fetch_line_list(settings: ArchiveSettings, path: Path) -> None:
    try:
        table = with_retries(settings, lambda: _largest_table(settings))
        with tempfile.TemporaryDirectory() as folder:
            _with_telling_names(table).write(Path(folder, "table.csv"), format="ascii.csv")
            lines = read_line_list(Path(folder, "table.csv"))
    except FoxspecError as error:
        raise FoxspecError(
            f"the line list {CATALOGUE} could not be had from {settings.vizier_url}: {error}. "
            "Try again, or name a local list with --line-list"
        ) from None
    write_line_list(path, lines)


def _largest_table(settings: ArchiveSettings) -> Table:
    vizier = VizierClass(columns=["**"], row_limit=-1)
    vizier._server_to_url = lambda return_type="votable": f"{settings.vizier_url.rstrip('/')}/{return_type}"
    bound_requests(vizier, settings.timeout_s)
    try:
        with cache_conf.set_temp("cache_active", False), warnings.catch_warnings(action="ignore"):
            tables = vizier.get_catalogs(CATALOGUE)
    except (requests.RequestException, RemoteServiceError, TableParseError) as error:
        raise PassingError(f"no whole answer ({type(error).__name__})") from None
    if not tables:
        raise PassingError("the answer holds no table")
    return max(tables, key=len)


def _with_telling_names(table: Table) -> Table:
    """The catalogue's own names are not relied on: a column is renamed for what its unit and description say."""
    renamed = Table()
    for name, column in table.columns.items():
        told = f"{name} {column.description or ''} {column.meta.get('ucd', '')}".lower()
        if name.lower().startswith("e_") or any(word in told for word in ("error", "uncertain", "rms")):
            continue
        if isinstance(column.unit, units.UnitBase) and column.unit.is_equivalent(units.AA):
            medium = "air" if " air" in told and "vacuum" not in told else "vacuum"
            renamed[f"wavelength_{medium}_{len(renamed.columns)}"] = column.astype(float) * column.unit.to(units.AA)
        elif "intens" in told or "flux" in told:
            renamed[f"intensity_{len(renamed.columns)}"] = column
        else:
            renamed[name] = column
    return renamed
