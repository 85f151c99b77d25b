"""The frames in a folder, and ESO's spectra in another. No unchanged file is opened a second time."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.ids import id_at, time_in
from foxspec.instrument.model import Instrument
from foxspec.instrument.raw import read_raw
from foxspec.pipeline.headers import describe_file
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning.frame_table import Row
from foxspec.pipeline.planning.scan import File, scan
from foxspec.pipeline.records import Stored, digest
from foxspec.pipeline.stages import VERSIONS
from foxspec.products.drs import read_drs

_TELL_EVERY = 2000  # headers


class _Answers(Stored):
    reader: str = ""
    by_file: dict[str, Exposure | str] = {}


def reader_version(instrument_checksum: str) -> str:
    """Changes when the same header might be described otherwise."""
    return digest([VERSIONS["inventory"], instrument_checksum, [field.name for field in fields(Exposure)]])


class Catalogue:
    def __init__(self, layout: Layout, instrument: Instrument, reader: str) -> None:
        self.layout, self.instrument, self.now = layout, instrument, _Answers(reader=reader)
        saved = _Answers.read_if_there(layout.memory("files"))
        self.before, self.opened = saved.by_file if saved and saved.reader == reader else {}, 0

    def raw_rows(self, folder: Path) -> list[Row]:
        rows = [self._row(folder, file) for file in scan(folder, self.layout.out)]
        copies = defaultdict(list)
        for row in rows:
            if row.exposure:
                copies[row.exposure.start_mjd].append(row)
        aside = {name: why for group in copies.values() if len(group) > 1 for name, why in self._spares(folder, group)}
        return [row._replace(status="skipped", reason=aside[row.file]) if row.file in aside else row for row in rows]

    def drs_files(self, folder: Path) -> dict[float, File]:
        """ESO's spectra by the MJD at which their exposures began."""

        def exposure_of(path: Path) -> Exposure:
            return describe(read_drs(path, self.instrument).header, self.instrument)

        starts = {}
        for file in (file for file in scan(folder, self.layout.out) if _is_drs(file.name)):
            if isinstance(found := self._recalled("drs", folder, file, exposure_of), str):
                print(f"Passed over {found}", file=sys.stderr)
            else:
                starts[found.start_mjd] = file
        return starts

    def save(self) -> None:
        if self.opened or len(self.now.by_file) != len(self.before):
            self.now.write(self.layout.memory("files"))

    def _row(self, folder: Path, file: File) -> Row:
        name = file.name.rpartition("/")[2]
        if file.size < 0:
            return Row("", None, "skipped", "not a readable file (a broken link, or no permission)", *file)
        if name.startswith("._"):
            return Row("", None, "skipped", "not a FITS file: macOS keeps a file's metadata in it", *file)
        found = self._recalled("header", folder, file, lambda path: describe_file(path, self.instrument))
        if isinstance(found, str):
            start = time_in(name)
            return Row(id_at(start, self.instrument) if start else "", None, "skipped", found, *file)
        return Row(found.frame, found, "", "", *file)

    def _spares(self, folder: Path, copies: list[Row]) -> Iterator[tuple[str, str]]:
        """Of the copies of a frame, one that is whole is kept; by preference, one that has the archive's name."""

        def check_pixels(path: Path) -> str:
            read_raw(path, self.instrument)
            return ""

        kept = None
        for row in sorted(copies, key=lambda row: (time_in(Path(row.file).name) is None, len(row.file), row.file)):
            if kept:
                yield row.file, f"a duplicate of {kept}"
            elif fault := self._recalled("pixels", folder, File(row.file, row.size, row.mtime_s), check_pixels):
                yield row.file, str(fault)
            else:
                kept = row.file

    def _recalled(
        self, question: str, folder: Path, file: File, answer: Callable[[Path], Exposure | str]
    ) -> Exposure | str:
        """The answer, or as text the reason why there is none."""
        key = f"{question} {file.size} {file.mtime_s} {file.name!a}"
        if (found := self.before.get(key)) is None:
            self.opened += 1
            if self.opened % _TELL_EVERY == 0:
                print(f"Read {self.opened} new headers", file=sys.stderr)
            try:
                found = answer(folder / file.name)
            except FoxspecError as error:
                found = str(error)
        self.now.by_file[key] = found
        return found


def _is_drs(name: str) -> bool:
    return name.removesuffix(".gz").removesuffix(".Z").endswith(("e2ds_A.fits", ".tar")) and "/._" not in f"/{name}"
