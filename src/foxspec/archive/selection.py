"""From the archive's listing to the frames that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from foxspec.archive.frame_list import Listed
from foxspec.archive.pairing import Pairing
from foxspec.errors import FoxspecError
from foxspec.instrument.model import Instrument
from foxspec.settings.root import Settings


@dataclass(frozen=True)
class Selection:
    frames: list[Listed]
    held_back: dict[str, tuple[str, str]]  # frames that are listed but not fetched: (status, reason)
    without_arc: set[str]  # nights


def is_proprietary(listed: Listed) -> bool:
    return listed.release_date[:19] > datetime.now(UTC).isoformat()[:19]


def select(
    listing: list[Listed],
    settings: Settings,
    instrument: Instrument,
    logged_in: bool,
    read_speeds: Mapping[str, str],
    unusable: set[str],
) -> Selection:
    """`read_speeds` and `unusable` are what earlier runs learnt from the files, which the listing cannot tell."""
    exposures = [
        replace(listed.exposure(instrument), read_speed=read_speeds.get(listed.frame, "")) for listed in listing
    ]
    need_arc = settings.wavelength.source == "thar"
    pairing = Pairing(
        (e for e in exposures if e.frame not in unusable), settings.calibration, instrument.site, need_arc
    )
    wanted, held_back, without_arc = set(unusable), {}, set()
    for listed, exposure in zip(listing, exposures, strict=True):
        if not listed.type.upper().startswith("STAR") and exposure.kind != "science":
            continue
        wanted.add(listed.frame)
        if exposure.kind != "science":
            held_back[listed.frame] = (
                "skipped",
                f"frames of mode {listed.mode} and technique {listed.technique} are not supported",
            )
        elif is_proprietary(listed) and not logged_in:
            held_back[listed.frame] = "proprietary", f"proprietary until {listed.release_date[:10]}"
        elif listed.frame not in unusable:
            try:
                frames = pairing.set_for(exposure).frames
            except FoxspecError as error:
                held_back[listed.frame] = "skipped", str(error)
                continue
            # The listing does not say whether a simultaneous reference is ThAr or the etalon.
            wanted.update(
                *(ids for kind, ids in frames.items() if kind != "etalon" or exposure.light_b in ("thar", "fp"))
            )
            if need_arc and not frames["arc"]:
                without_arc.add(exposure.night)
    return Selection([listed for listed in listing if listed.frame in wanted], held_back, without_arc)
