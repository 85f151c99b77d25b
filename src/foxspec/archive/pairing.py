"""Which calibration frames a science frame gets. The same rule serves the archive's listing and a folder."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import MJD_ZERO, Exposure
from foxspec.instrument.model import Site
from foxspec.settings.reduction import CalibrationSettings

# The most frames of each kind that a set takes. The second arc is a spare.
_WANTED = {"bias": 10, "order_A": 1, "order_B": 1, "flat": None, "arc": 2, "etalon": 1}


@dataclass(frozen=True)
class CalibrationSet:
    night: str
    frames: dict[str, list[str]]  # kind: ids, the nearest to midnight first


class Pairing:
    def __init__(self, frames: Iterable[Exposure], settings: CalibrationSettings, site: Site, need_arc: bool) -> None:
        self.settings, self.site, self.need_arc = settings, site, need_arc
        self.by_night = defaultdict(list)
        for frame in frames:
            if frame.kind in _WANTED and "iodine" not in frame.flags:
                self.by_night[frame.night].append(frame)
        self.chosen: dict[tuple[str, str], CalibrationSet | None] = {}

    def set_for(self, science: Exposure) -> CalibrationSet:
        """The nearest complete set, its own night's first; else the nearest with flats, which gives no wavelengths."""
        key = science.night, science.setup
        if key not in self.chosen:
            # The afternoon after a night is nearer to it than the one a day before.
            ages = [0, *(sign * age for age in range(1, self.settings.max_age_days + 1) for sign in (1, -1))]
            nights = [(date.fromisoformat(science.night) + timedelta(age)).isoformat() for age in ages]
            sets = [self._set_of(night, science) for night in nights if night in self.by_night]
            with_flats = [found for found in sets if len(found.frames["flat"]) >= self.settings.min_flats]
            complete = [found for found in with_flats if found.frames["arc"] or not self.need_arc]
            self.chosen[key] = next(iter(complete + with_flats), None)
        if chosen := self.chosen[key]:
            return chosen
        raise FoxspecError(
            f"no calibrations: no night within {self.settings.max_age_days} days has {self.settings.min_flats} or more "
            f"usable flats of era {science.era}, mode {science.mode} and read-out speed {science.read_speed or 'any'}"
        )

    def _set_of(self, night: str, science: Exposure) -> CalibrationSet:
        midnight_mjd = (date.fromisoformat(night) - MJD_ZERO.date()).days + (self.site.noon_utc_hour + 12) / 24
        alike = [frame for frame in self.by_night[night] if _same_setup(frame, science)]
        alike.sort(key=lambda frame: (abs(frame.start_mjd - midnight_mjd), frame.frame))
        most_flats = self.settings.max_flats and max(self.settings.max_flats, self.settings.min_flats)
        wanted = _WANTED | {"flat": most_flats} | ({} if self.need_arc else {"arc": 0, "etalon": 0})
        return CalibrationSet(
            night, {kind: [f.frame for f in alike if f.kind == kind][:most] for kind, most in wanted.items()}
        )


def _same_setup(one: Exposure, other: Exposure) -> bool:
    """The archive does not list the read-out speed, so until a frame is fetched it may be any."""
    speeds = {one.read_speed, other.read_speed} - {""}
    return (one.era, one.mode) == (other.era, other.mode) and len(speeds) <= 1
