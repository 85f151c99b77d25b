"""An entry for every input file: what its header says, or why it cannot be used."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foxspec.errors import FoxspecError
from foxspec.instrument.cards import card_text
from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.hdus import read_header
from foxspec.instrument.ids import id_at, time_in
from foxspec.instrument.model import Instrument
from foxspec.instrument.raw import read_raw
from foxspec.pipeline.jobs import read_json, write_json
from foxspec.pipeline.scan import Identity
from foxspec.products.drs import read_drs


@dataclass
class Entry:
    name: str  # as frames.csv shows the file
    frame: str = ""
    file: Identity | None = None
    exposure: Exposure | None = None
    status: str = ""  # empty while the frame is still to be used
    reason: str = ""

    def set_aside(self, reason: str, status: str = "skipped") -> None:
        if not self.status:
            self.status, self.reason = status, reason


class Catalogue:
    """Remembers what it has read, so that no unchanged file is opened again."""

    def __init__(self, memory: Path, instrument: Instrument, reader_version: object) -> None:
        self.memory, self.instrument, self.version = memory, instrument, reader_version
        saved = read_json(memory, {})
        self.before: dict[str, Any] = saved["files"] if saved.get("version") == reader_version else {}
        self.keyword_endings = {_last_word(keyword.encode()) for keyword in instrument.keywords.all}
        self.now: dict[str, Any] = {}

    def entry(self, name: str, file: Identity) -> Entry:
        if file[1] < 0:
            return Entry(
                name, file=file, status="skipped", reason="not a readable file (a broken link, or no permission)"
            )
        if Path(name).name.startswith("._"):
            return Entry(
                name, file=file, status="skipped", reason="not a FITS file: macOS keeps a file's metadata in it"
            )
        found = self._recalled("header", file, self._describe)
        if isinstance(found, str):
            start = time_in(Path(name).name)
            frame = id_at(start, self.instrument) if start else ""
            return Entry(name, frame, file, status="skipped", reason=found)
        return Entry(name, found["frame"], file, Exposure(**found))

    def set_aside_duplicates(self, entries: Iterable[Entry]) -> None:
        """Of the copies of a frame, keep one that is whole; by preference, one that has the archive's name."""
        copies = defaultdict(list)
        for entry in entries:
            if entry.exposure and not entry.status:
                copies[entry.exposure.start_mjd].append(entry)
        for group in (group for group in copies.values() if len(group) > 1):
            group.sort(key=lambda entry: (time_in(Path(entry.name).name) is None, len(entry.name), entry.name))
            kept = None
            for entry in group:
                if kept:
                    entry.set_aside(f"a duplicate of {kept.name}")
                elif entry.file and (fault := self._recalled("pixels", entry.file, self._check_pixels)):
                    entry.set_aside(fault)
                else:
                    kept = entry

    def drs_files(self, files: Iterable[Identity]) -> Mapping[float, Identity]:
        """ESO's spectra by the MJD at which their exposures began."""
        starts = {}
        for file in files:
            found = self._recalled("drs", file, self._drs_start)
            if isinstance(found, str):
                print(f"passed over: {found}")
            else:
                starts[found] = file
        return starts

    def save(self) -> None:
        write_json(self.memory, {"version": self.version, "files": self.now})

    def _recalled(self, question: str, file: Identity, answer: Callable[[Path], Any]) -> Any:
        """The answer, or as text the reason why there is none."""
        key = f"{question} {file[1]} {file[2]} {file[0]}"
        try:
            self.now[key] = self.before[key] if key in self.before else answer(Path(file[0]))
        except FoxspecError as error:
            self.now[key] = str(error)
        return self.now[key]

    def _describe(self, path: Path) -> dict[str, Any]:
        header = read_header(path, lambda card: card[:8] != b"HIERARCH" or _last_word(card) in self.keyword_endings)
        if any(card_text(header, keyword) for keyword in (*self.instrument.keywords.reduced, "FOXFORM")):
            raise FoxspecError("a pipeline's product, not a raw frame")
        return vars(describe(header, self.instrument, path.name))

    def _check_pixels(self, path: Path) -> None:
        read_raw(path, self.instrument)

    def _drs_start(self, path: Path) -> float:
        return describe(read_drs(path, self.instrument).header, self.instrument).start_mjd


def _last_word(card: bytes) -> bytes:
    """Of a card's keyword. It is enough to leave nine cards in ten unparsed, however the keyword is spaced."""
    return card.partition(b"=")[0].strip().rpartition(b" ")[2].upper()
