"""Asking the archive which frames there are."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from astropy.table import Row

from foxspec.archive.client import Archive
from foxspec.archive.frame_list import Listed
from foxspec.errors import FoxspecError
from foxspec.inputs.names import name_key
from foxspec.instrument.ids import frame_id
from foxspec.instrument.model import Instrument
from foxspec.settings.root import Settings
from foxspec.settings.targets import TargetSettings

_COLUMNS = "dp_id, dp_type, dp_tech, ins_mode, object, target, prog_id, release_date, access_estsize"
_TERMS_PER_QUERY = 100
_ARCHIVE_YEARS = 2003, 2035  # over which a star's proper motion widens its cone


def list_frames(settings: Settings, instrument: Instrument) -> list[Listed]:
    """The science frames that the settings select, and every calibration frame that is near enough to one."""
    archive = Archive(settings.archive)
    rows = {row["dp_id"]: row for row in _science_rows(archive, settings, instrument)}
    science = [_listed(row, instrument) for row in rows.values()]
    if settings.archive.fetch_drs:
        tars = _drs_tars(archive, [listed.frame for listed in science])
        science = [replace(listed, drs_id=tars.get(listed.frame, "")) for listed in science]
    nights = {date.fromisoformat(listed.exposure(instrument).night) for listed in science}
    windows = [
        f"({' AND '.join(_between(*span, instrument))})" for span in _spans(nights, settings.calibration.max_age_days)
    ]
    calibrations = [
        _listed(row, instrument)
        for chunk in _chunks(windows)
        for row in _select(archive, instrument, "CALIB", [f"({' OR '.join(chunk)})"])
    ]
    return sorted(science + calibrations, key=lambda listed: listed.frame)


def _science_rows(archive: Archive, settings: Settings, instrument: Instrument) -> Iterator[Row]:
    chosen = settings.archive
    conditions = _between(chosen.start, chosen.end, instrument)
    if chosen.programmes:
        conditions.append(f"({' OR '.join(map(_programme, chosen.programmes))})")
    for target in settings.targets:
        if target.ra is not None and target.dec is not None:
            yield from _select(archive, instrument, "SCIENCE", [*conditions, _cone(target)])
        if target.ra is None or target.aliases:
            names = (target.name, *target.aliases)
            keys = set(map(name_key, names))
            alike = " OR ".join(f"{column} LIKE {_pattern(name)}" for name in names for column in ("object", "target"))
            for row in _select(archive, instrument, "SCIENCE", [*conditions, f"({alike})"]):
                if keys & {name_key(_text(row, "object")), name_key(_text(row, "target"))}:
                    yield row
    if not settings.targets and (chosen.programmes or (chosen.start and chosen.end and not chosen.frames)):
        yield from _select(archive, instrument, "SCIENCE", conditions)
    for chunk in _chunks([frame_id(name, instrument, "archive.frames") for name in chosen.frames]):
        rows = _select(archive, instrument, "SCIENCE", [f"dp_id IN ({', '.join(map(_quoted, chunk))})"])
        if missing := set(chunk) - {row["dp_id"] for row in rows}:
            raise FoxspecError(f"archive.frames: the archive has no science frame {', '.join(sorted(missing))}")
        yield from rows


def _select(archive: Archive, instrument: Instrument, category: str, conditions: list[str]) -> list[Row]:
    where = " AND ".join([f"instrument = {_quoted(instrument.name)}", f"dp_cat = '{category}'", *conditions])
    return list(archive.query(f"SELECT {_COLUMNS} FROM dbo.raw WHERE {where}"))


def _drs_tars(archive: Archive, frames: list[str]) -> dict[str, str]:
    """A frame may have been reduced more than once; ids are dates, so the highest is the latest."""
    pairs = []
    for chunk in _chunks(frames):
        table = archive.query(
            "SELECT p.source_file, t.archive_id FROM phase3v2.provenance p "
            "JOIN phase3v2.product_files s ON s.internal_file_id = p.product_file "
            "JOIN phase3v2.product_files t ON t.product_id = s.product_id "
            f"WHERE t.eso_category = 'ANCILLARY.HARPSTAR' AND p.source_file IN ({', '.join(map(_quoted, chunk))})"
        )
        pairs += [(_text(row, "source_file"), _text(row, "archive_id")) for row in table]
    return dict(sorted(pairs))


def _listed(row: Row, instrument: Instrument) -> Listed:
    return Listed(
        frame=frame_id(_text(row, "dp_id"), instrument, "the archive's listing"),
        type=_text(row, "dp_type"),
        technique=_text(row, "dp_tech"),
        mode=_text(row, "ins_mode"),
        target=_text(row, "target") or _text(row, "object"),
        programme=_text(row, "prog_id"),
        release_date=_text(row, "release_date"),
        kilobytes=_text(row, "access_estsize"),
    )


def _text(row: Row, column: str) -> str:
    return str(row[column]).strip().removeprefix("--")  # which is how a masked value prints


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _pattern(name: str) -> str:
    """Wide enough for any spelling, and made of letters and digits alone. The rows are then checked by name_key."""
    words = re.findall(r"[A-Z]+|\d+", name.upper())
    if not words:
        raise FoxspecError(f"target {name!r} has no Latin letters or digits to search for; give its coordinates")
    return _quoted("%" + "%".join("G" if word in ("GJ", "GL", "GLIESE") else word.lstrip("0") for word in words) + "%")


def _programme(programme: str) -> str:
    """Older programmes are listed with and without a leading zero."""
    programme = programme.upper().replace(" ", "")
    if not re.fullmatch(r"[A-Z0-9.()-]+", programme):
        raise FoxspecError(f"archive.programmes: {programme!r} is not a programme id like 072.C-0488(E)")
    spellings = [zeros + programme.lstrip("0") for zeros in ("", "0")]
    patterns = [spelling + run for spelling in spellings for run in ("", "(%", ".%")]
    return " OR ".join(f"prog_id LIKE {_quoted(pattern)}" for pattern in patterns)


def _cone(target: TargetSettings) -> str:
    years = max(abs(year - target.epoch) for year in _ARCHIVE_YEARS)
    radius_deg = (target.radius + years * math.hypot(target.pmra or 0, target.pmdec or 0) / 1e3) / 3600
    return f"INTERSECTS(s_region, CIRCLE('ICRS', {target.ra:.6f}, {target.dec:.6f}, {radius_deg:.6f})) = 1"


def _between(first: date | None, last: date | None, instrument: Instrument) -> list[str]:
    def noon(day: date, later_days: int) -> str:
        moment = datetime.combine(day, time()) + timedelta(days=later_days, hours=instrument.site.noon_utc_hour)
        return _quoted(moment.isoformat(timespec="seconds"))

    bounds = [first and f"exp_start >= {noon(first, 0)}", last and f"exp_start < {noon(last, 1)}"]
    return [bound for bound in bounds if bound]


def _spans(nights: set[date], reach_days: int) -> list[tuple[date, date]]:
    spans: list[tuple[date, date]] = []
    for night in sorted(nights):
        first, last = night - timedelta(reach_days), night + timedelta(reach_days)
        spans.append((spans.pop()[0] if spans and first <= spans[-1][1] else first, last))
    return spans


def _chunks(terms: Sequence[str]) -> list[Sequence[str]]:
    return [terms[start : start + _TERMS_PER_QUERY] for start in range(0, len(terms), _TERMS_PER_QUERY)]
