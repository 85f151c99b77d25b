"""Which frames show the same star, whatever the observers called it."""

import hashlib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from foxspec.inputs.names import name_key
from foxspec.instrument.exposure import Exposure
from foxspec.settings.targets import TargetSettings
from foxspec.velocity.barycentric import Astrometry

SAME_STAR_ARCSEC = 10.0  # between the catalogue positions under two names
FAR_ARCSEC = 120.0  # from the star's usual position; pointings alone scatter by nearly this much


@dataclass(frozen=True)
class Target:
    name: str
    folder: str  # the name, made safe for a path
    astrometry: Astrometry | None  # one for all frames: an arcsecond is up to 0.15 m/s of BERV
    frames: tuple[str, ...]
    far_frames: tuple[str, ...]  # taken under this name, but somewhere else
    flags: str = ""
    notes: tuple[str, ...] = ()  # sentences for the terminal

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Target":
        return replace(cls(**saved), astrometry=saved["astrometry"] and Astrometry(**saved["astrometry"]))

    def astrometry_of(self, exposure: Exposure) -> Astrometry | None:
        return Astrometry.of(exposure) if exposure.frame in self.far_frames else self.astrometry


@dataclass
class _Group:
    exposures: list[Exposure]
    keys: set[str]
    position: Astrometry | None
    configured: TargetSettings | None = None


def identify_targets(exposures: Iterable[Exposure], configured: Sequence[TargetSettings] = ()) -> list[Target]:
    by_name = defaultdict(list)
    for exposure in sorted(exposures, key=lambda e: (e.start_mjd, e.frame)):
        by_name[name_key(exposure.target)].append(exposure)
    named = [_Group(frames, {key}, _usual_position(frames)) for key, frames in by_name.items()]
    groups = [_Group([], {name_key(n) for n in (t.name, *t.aliases)}, _override(None, t), t) for t in configured]
    for group in named:  # the config's names come first: they also say which stars are not the same
        if owner := next((g for g in groups if g.keys & group.keys), None):
            owner.exposures += group.exposures
            owner.position = group.position or owner.position
    claimed = {key for group in groups for key in group.keys}
    for group in (group for group in named if not group.keys & claimed):
        if owner := _nearest(group, groups):
            owner.exposures += group.exposures
            owner.keys |= group.keys
        else:
            groups.append(group)
    folders: set[str] = set()
    return [_target(group, folders) for group in groups if group.exposures]


def folder_name(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9+.-]+", "_", plain).strip("_.+-")[:60] or "unnamed"


def _usual_position(exposures: list[Exposure]) -> Astrometry | None:
    """Of the frames that agree on where the star is, the commonest catalogue position with a proper motion."""
    counts = Counter((p, "pointing_coordinates" not in e.flags) for e in exposures if (p := Astrometry.of(e)))
    if not counts:
        return None
    mjd, common = exposures[len(exposures) // 2].start_mjd, counts.most_common(20)

    def merit(position: Astrometry, from_catalogue: bool) -> tuple[int, bool, bool, int]:
        agreeing = sum(n for (other, _), n in common if position.separation_arcsec(other, mjd) < FAR_ARCSEC)
        moves = bool(position.pmra_mas_yr or position.pmdec_mas_yr)
        return agreeing, from_catalogue, moves, counts[position, from_catalogue]

    return max((entry for entry, _ in common), key=lambda entry: merit(*entry))[0]


def _nearest(group: _Group, others: list[_Group]) -> _Group | None:
    if (position := group.position) is None:
        return None
    close = {}
    for index, other in enumerate(others):
        if (
            other.position
            and abs(other.position.dec_deg - position.dec_deg) < 1
            and not _rivals(group.keys, other.keys)
        ):
            # A header without a proper motion is right only at its own date, so try each one's.
            dates = [g.exposures[0].start_mjd for g in (group, other) if g.exposures]
            close[index] = min(position.separation_arcsec(other.position, mjd) for mjd in [*dates, 51544.5])
    best = min(close, key=close.__getitem__, default=None)
    return others[best] if best is not None and close[best] < SAME_STAR_ARCSEC else None


def _rivals(keys: set[str], other_keys: set[str]) -> bool:
    """The stars of a binary share a position: HD 128620 and HD 128621, or alf Cen A and alf Cen B."""

    def stems(key: str) -> set[str]:
        catalogue = re.fullmatch(r"([a-z+]+)\d+", key)
        return {key[:-1] if key.endswith(tuple("abcd")) else key, *([f"{catalogue[1]}#"] if catalogue else [])}

    return any(stems(key) & stems(other) for key in keys for other in other_keys)


def _override(position: Astrometry | None, star: TargetSettings | None) -> Astrometry | None:
    if star is None:
        return position
    if star.ra is not None and star.dec is not None:
        position = replace(position or Astrometry(0, 0), ra_deg=star.ra, dec_deg=star.dec, epoch_year=star.epoch)
    if position and star.pmra is not None and star.pmdec is not None:
        position = replace(position, pmra_mas_yr=star.pmra, pmdec_mas_yr=star.pmdec)
    return position and replace(position, parallax_mas=star.parallax)


def _target(group: _Group, folders: set[str]) -> Target:
    exposures = sorted(group.exposures, key=lambda e: (e.start_mjd, e.frame))
    name = group.configured.name if group.configured else exposures[0].target or "unnamed"
    folder = folder_name(name)
    if folder.lower() in folders:
        folder += "_" + hashlib.sha256(name.encode()).hexdigest()[:6]
    folders.add(folder.lower())
    usual = _usual_position(exposures)
    astrometry = _override(usual, group.configured)
    # The month is date enough, and spares working out thousands of frames one by one.
    places = {e.frame: (own, round(e.start_mjd / 30) * 30) for e in exposures if (own := Astrometry.of(e))}
    far = {place for place in set(places.values()) if usual and usual.separation_arcsec(*place) > FAR_ARCSEC}
    differs = usual and astrometry and usual.separation_arcsec(astrometry, exposures[0].start_mjd) > FAR_ARCSEC
    far_frames = tuple(frame for frame, place in places.items() if place in far)
    return Target(
        name, folder, astrometry, tuple(e.frame for e in exposures), far_frames, "coordinates_differ" * bool(differs)
    )
