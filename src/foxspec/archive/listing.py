"""Asking the archive which frames there are."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, TypeVar

import erfa
import numpy as np
from astropy.table import Table

from foxspec.archive.client import Archive, TooSlowError, quoted
from foxspec.archive.frame_list import Listed
from foxspec.errors import FoxspecError
from foxspec.inputs.names import host_key, name_key, name_words
from foxspec.instrument.exposure import night_of
from foxspec.instrument.ids import frame_id, time_in
from foxspec.instrument.model import Instrument
from foxspec.settings.root import Settings
from foxspec.settings.targets import TargetSettings

_TERMS_PER_QUERY = 100
_ARCHIVE_YEARS = 2003, 2035  # over which a star's proper motion widens its cone
_PARTS = 4  # into which a slow query is cut, and each part again
Term = TypeVar("Term")
Nights = tuple[date | None, date | None]  # the first and the last; None is no bound


class _Row(NamedTuple):
    """The columns that are asked of dbo.raw, as text."""

    dp_id: str
    dp_type: str
    dp_tech: str
    ins_mode: str
    object: str
    target: str
    prog_id: str
    release_date: str
    access_estsize: str
    ra: str
    dec: str


def list_frames(settings: Settings, instrument: Instrument) -> list[Listed]:
    """The science frames that the settings select, and every calibration frame that is near enough to one."""
    archive = Archive(settings.archive)
    rows: dict[str, _Row] = {}
    finders: dict[str, list[TargetSettings]] = {}
    for row, target in _science_rows(archive, settings, instrument):
        rows[row.dp_id] = row
        finders.setdefault(row.dp_id, []).extend([target] if target else [])
    science = [_listed(row, instrument, _owner(row, finders[row.dp_id])) for row in rows.values()]
    if settings.archive.fetch_drs:
        tars = sorted(pair for chunk in _chunks([listed.frame for listed in science]) for pair in _tars(archive, chunk))
        latest = dict(tars)  # a frame may have been reduced more than once, and ids are dates
        science = [replace(listed, drs_id=latest.get(listed.frame, "")) for listed in science]
    nights = {night_of(start, instrument.site) for listed in science if (start := time_in(listed.frame))}
    calibrations = []
    for spans in _chunks(_spans(nights, settings.calibration.max_age_days)):
        windows = " OR ".join(f"({' AND '.join(_between(*span, instrument))})" for span in spans)
        found = _select(archive, instrument, "CALIB", [f"({windows})"], (spans[0][0], spans[-1][1]))
        calibrations += [_listed(row, instrument) for row in found]
    return sorted(science + calibrations, key=lambda listed: listed.frame)


def _science_rows(
    archive: Archive, settings: Settings, instrument: Instrument
) -> Iterator[tuple[_Row, TargetSettings | None]]:
    """Each with the target whose search found it."""
    chosen = settings.archive
    conditions = [f"({' OR '.join(map(_programme, chosen.programmes))})"] if chosen.programmes else []

    def select(*more: str) -> list[_Row]:
        return _select(archive, instrument, "SCIENCE", [*conditions, *more], (chosen.start, chosen.end))

    for target in settings.targets:
        if target.ra is not None and target.dec is not None:
            yield from ((row, target) for row in select(_cone(target)))
        # Identifiers are not searched for: the cone has their frames, and a search by name reads the whole table.
        if target.ra is None or target.aliases or target.identifiers:
            names = (target.name, *target.aliases)
            alike = " OR ".join(f"{column} LIKE {_pattern(name)}" for name in names for column in ("object", "target"))
            yield from ((row, target) for row in select(f"({alike})") if _is_named(row, names))
    if not settings.targets and (chosen.programmes or (chosen.start and chosen.end and not chosen.frames)):
        yield from ((row, None) for row in select())
    for chunk in _chunks([frame_id(name, instrument, "archive.frames") for name in chosen.frames]):
        rows = _select(archive, instrument, "SCIENCE", [f"dp_id IN ({', '.join(map(quoted, chunk))})"], (None, None))
        if missing := set(chunk) - {row.dp_id for row in rows}:
            raise FoxspecError(f"archive.frames: the archive has no science frame {', '.join(sorted(missing))}")
        yield from ((row, None) for row in rows)


def _select(
    archive: Archive, instrument: Instrument, category: str, conditions: list[str], nights: Nights
) -> list[_Row]:
    """A query that runs out of time is asked again in parts, down to a single night. Every part must answer."""
    first, last = nights[0] or date(_ARCHIVE_YEARS[0], 1, 1), nights[1] or datetime.now(UTC).date()
    days = (last - first).days + 1
    where = [f"instrument = {quoted(instrument.name)}", f"dp_cat = '{category}'", *_between(*nights, instrument)]
    adql = f"SELECT {', '.join(_Row._fields)} FROM dbo.raw WHERE {' AND '.join(where + conditions)}"
    try:
        table = archive.query(adql, divisible=days > 1)
    except TooSlowError:
        cuts = sorted({first + timedelta(days * part // _PARTS) for part in range(_PARTS)} - {first})
        ends = [*(cut - timedelta(1) for cut in cuts), nights[1]]
        parts = zip([nights[0], *cuts], ends, strict=True)
        return [row for part in parts for row in _select(archive, instrument, category, conditions, part)]
    return list(map(_Row, *(_texts(table, column) for column in _Row._fields)))


def _tars(archive: Archive, frames: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of a frame and a tar of ESO's reduction of it."""
    try:
        table = archive.query(
            "SELECT p.source_file, t.archive_id FROM phase3v2.provenance p "
            "JOIN phase3v2.product_files s ON s.internal_file_id = p.product_file "
            "JOIN phase3v2.product_files t ON t.product_id = s.product_id "
            f"WHERE t.eso_category = 'ANCILLARY.HARPSTAR' AND p.source_file IN ({', '.join(map(quoted, frames))})",
            divisible=len(frames) > 1,
        )
    except TooSlowError:
        return [pair for part in _chunks(frames, math.ceil(len(frames) / _PARTS)) for pair in _tars(archive, part)]
    return list(zip(_texts(table, "source_file"), _texts(table, "archive_id"), strict=True))


def _is_named(row: _Row, names: Sequence[str]) -> bool:
    typed = {key(name) for name in (row.object, row.target) for key in (name_key, host_key)}
    return not typed.isdisjoint(map(name_key, names))


def _owner(row: _Row, finders: list[TargetSettings]) -> str:
    """The nearest. Between close stars the name decides, as pointings scatter by more than a binary is wide."""

    def rank(target: TargetSettings) -> tuple[bool, bool, float]:
        arcsec = math.inf
        if target.ra is not None and target.dec is not None and row.ra and row.dec:
            arcsec = erfa.seps(*np.radians([target.ra, target.dec, float(row.ra), float(row.dec)])) * erfa.DR2AS
        outside = target.ra is not None and arcsec > _radius_arcsec(target)
        return outside, not _is_named(row, (target.name, *target.aliases, *target.identifiers)), arcsec

    if len({target.name for target in finders}) > 1:
        return min(finders, key=rank).name
    return finders[0].name if finders else ""


def _listed(row: _Row, instrument: Instrument, star: str = "") -> Listed:
    return Listed(
        frame=frame_id(row.dp_id, instrument, "the archive's listing"),
        type=row.dp_type,
        technique=row.dp_tech,
        mode=row.ins_mode,
        target=row.target or row.object,
        programme=row.prog_id,
        release_date=row.release_date,
        kilobytes=row.access_estsize,
        star=star,
    )


def _texts(table: Table, column: str) -> list[str]:
    return ["" if value is None else str(value).strip() for value in table[column].tolist()]  # None where masked


def _pattern(name: str) -> str:
    """Wide enough for any spelling, and made of letters and digits alone. The rows are then checked by name_key."""
    words = re.findall(r"[A-Z]+|\d+", " ".join(name_words(name)).upper())
    if not words:
        raise FoxspecError(f"target {name!r} has no Latin letters or digits to search for; give its coordinates")
    return quoted("%" + "%".join("G" if word == "GJ" else word.lstrip("0") for word in words) + "%")


def _programme(programme: str) -> str:
    """Older programmes are listed with and without a leading zero."""
    programme = programme.upper().replace(" ", "")
    if not re.fullmatch(r"[A-Z0-9.()-]+", programme):
        raise FoxspecError(f"archive.programmes: {programme!r} is not a programme id like 072.C-0488(E)")
    spellings = [zeros + programme.lstrip("0") for zeros in ("", "0")]
    patterns = [spelling + run for spelling in spellings for run in ("", "(%", ".%")]
    return " OR ".join(f"prog_id LIKE {quoted(pattern)}" for pattern in patterns)


def _radius_arcsec(target: TargetSettings) -> float:
    years = max(abs(year - target.epoch) for year in _ARCHIVE_YEARS)
    return target.radius + years * math.hypot(target.pmra or 0, target.pmdec or 0) / 1e3


def _cone(target: TargetSettings) -> str:
    circle = f"CIRCLE('ICRS', {target.ra:.6f}, {target.dec:.6f}, {_radius_arcsec(target) / 3600:.6f})"
    return f"INTERSECTS(s_region, {circle}) = 1"


def _between(first: date | None, last: date | None, instrument: Instrument) -> list[str]:
    def noon(day: date, later_days: int) -> str:
        moment = datetime.combine(day, time()) + timedelta(days=later_days, hours=instrument.site.noon_utc_hour)
        return quoted(moment.isoformat(timespec="seconds"))

    bounds = [first and f"exp_start >= {noon(first, 0)}", last and f"exp_start < {noon(last, 1)}"]
    return [bound for bound in bounds if bound]


def _spans(nights: set[date], reach_days: int) -> list[tuple[date, date]]:
    spans: list[tuple[date, date]] = []
    for night in sorted(nights):
        first, last = night - timedelta(reach_days), night + timedelta(reach_days)
        spans.append((spans.pop()[0] if spans and first <= spans[-1][1] else first, last))
    return spans


def _chunks(terms: Sequence[Term], size: int = _TERMS_PER_QUERY) -> list[Sequence[Term]]:
    return [terms[start : start + size] for start in range(0, len(terms), size)]
