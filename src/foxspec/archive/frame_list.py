"""The list of a run's frames. Saved with the results, it pins a later run to exactly those frames."""

from dataclasses import dataclass, fields
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.inputs.table import read_table
from foxspec.instrument.exposure import Exposure, frame_kind, lamp_names, mjd_of, night_of
from foxspec.instrument.ids import frame_id, time_in
from foxspec.instrument.model import Instrument


@dataclass(frozen=True)
class Listed:
    """What the archive says of a frame before it is fetched. All text, as in the saved list."""

    frame: str
    type: str = ""
    technique: str = ""
    mode: str = ""
    target: str = ""
    programme: str = ""
    release_date: str = ""  # when it becomes public, UTC
    kilobytes: str = ""
    drs_id: str = ""  # of the tar with ESO's own reduction
    star: str = ""  # the config's name of the target whose search found it

    def exposure(self, instrument: Instrument) -> Exposure:
        """What the header is expected to say. The id is the time at which the exposure began."""
        start = time_in(self.frame)
        assert start
        night, (kind, light_b) = night_of(start, instrument.site), frame_kind(self.type, instrument)
        words = f"{self.mode} {self.technique} {self.type}".upper()
        mode = self.mode.upper() or next(iter(instrument.modes))
        return Exposure(
            frame=self.frame,
            kind="other" if any(word in words for word in instrument.refused_words) else kind,
            type=self.type,
            light_b=light_b,
            night=night.isoformat(),
            era=instrument.era_of(night),
            mode=instrument.modes.get(mode, mode),
            read_speed=instrument.usual_read_speed,
            start_mjd=mjd_of(start),
            exposure_s=0.0,
            target=(self.star or self.target) * (kind == "science"),
            programme=self.programme,
            flags=" ".join(flag for word, flag in instrument.technique_flags.items() if word in words),
            lamp_b=lamp_names(self.type, instrument)[1],
        )


COLUMNS = tuple(field.name for field in fields(Listed))


def read_frame_list(path: Path, instrument: Instrument) -> list[Listed]:
    """Only the `frame` column is needed."""
    table = read_table(path, lambda names: "frame" in names)
    if not table.names:
        raise FoxspecError(f"{path}: a frame list needs a header with a `frame` column")
    frames = {}
    for row in table.rows:
        cells = {
            name: cell.removeprefix("'") for name, cell in zip(table.names, row.cells, strict=True) if name in COLUMNS
        }
        frame = frame_id(cells["frame"], instrument, f"{path}, line {row.line}")
        frames[frame] = Listed(**cells | {"frame": frame})
    return [frames[frame] for frame in sorted(frames)]
