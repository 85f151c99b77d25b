"""`foxspec rv`: velocities from spectra that are given as files, ours or ESO's, with no workflow."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from foxspec.errors import FoxspecError
from foxspec.export.velocities import write_exports
from foxspec.inputs.bundles import is_bundle
from foxspec.instrument.hdus import MAX_HEADER_BYTES
from foxspec.instrument.model import Instrument, load_instrument
from foxspec.instrument.unpack import read_start
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.loose_files import Finder, Found
from foxspec.products.drs import read_drs
from foxspec.products.spectrum import Spectrum, read_spectrum
from foxspec.products.tables import write_table
from foxspec.products.velocities import describe_velocities
from foxspec.settings.root import Settings
from foxspec.velocity.inputs import Extracted, write_inputs
from foxspec.velocity.tables import write_velocities
from foxspec.velocity.targets import identify_targets

_MAX_LINES = 20  # about skipped files, in the terminal


def read_any(path: Path | str, instrument: Instrument) -> Spectrum:
    path = Path(path)
    try:
        ours = not is_bundle(path.name) and b"FOXFRAME=" in read_start(path, MAX_HEADER_BYTES)
    except FoxspecError as error:
        raise FoxspecError(f"{path}: {error}") from None
    return read_spectrum(path) if ours else read_drs(path, instrument)


def measure_files(paths: Sequence[Path], settings: Settings, workers: int) -> Iterator[str]:
    """Writes OUT/rv/<target>/ and OUT/tables/spectra.csv, and yields lines for the terminal."""
    layout, instrument = Layout(settings.out), load_instrument(settings.instrument)
    if layout.work.is_dir():
        raise FoxspecError(
            f"{layout.out}: it holds the results of `foxspec run`, whose velocities would be overwritten"
        )
    layout.out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".unpacked-", dir=layout.out) as scratch:
        intake = _Intake(instrument)
        yield from intake.take(Finder(Path(scratch), layout.out / "rv").find(paths))
        write_table(layout.table("spectra"), ("file", "frame", "status", "reason"), intake.rows)
        if intake.unsaid:
            yield f"Passed over {intake.unsaid} files, such as those of fibre B: {layout.table('spectra')} says why"
        if not intake.spectra:
            raise FoxspecError("there is no usable spectrum among the files")
        for target in identify_targets((spectrum.exposure for spectrum in intake.spectra.values()), settings.targets):
            folder, spectra = layout.rv(target.folder), [intake.spectra[frame] for frame in target.frames]
            write_inputs(folder, target, spectra, instrument.site, settings.velocity.zero_points)
            measured = write_velocities(folder, intake.load, settings.velocity, instrument, workers)
            write_exports(folder, settings.exports)
            yield f"{folder / 'rv.csv'}: {describe_velocities(measured)}"
            yield from target.notes


class _Intake:
    """The usable spectra, and a row for every file."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument, self.said, self.unsaid = instrument, 0, 0
        self.spectra: dict[str, Extracted] = {}  # by frame
        self.rows: list[dict[str, str]] = []
        self._by_start: dict[float, Extracted] = {}
        self._files: dict[str, Path] = {}  # by the `path` in inputs.csv

    def take(self, files: Iterable[Found]) -> Iterator[str]:
        for found in files:
            try:
                self.rows.append({"file": found.label, "frame": self._add(found), "status": "used"})
            except FoxspecError as error:
                reason = str(error).removeprefix(f"{found.file}: ")
                self.rows.append({"file": found.label, "status": "skipped", "reason": reason})
                if found.file and found.unpacked:
                    found.file.unlink()
                if found.routine or self.said == _MAX_LINES:
                    self.unsaid += 1
                else:
                    self.said += 1
                    yield f"Skipped {found.label}: {reason}"

    def load(self, path: str) -> Spectrum:
        return read_any(self._files[path], self.instrument)

    def _add(self, found: Found) -> str:
        if found.file is None:
            raise FoxspecError(found.reason)
        spectrum, path = read_any(found.file, self.instrument), str(Path(found.label).absolute())
        extracted = Extracted.of(spectrum, path, self.instrument)
        exposure = extracted.exposure
        if spectrum.fibre != "A" or exposure.kind != "science":
            raise FoxspecError(f"not a star: fibre {spectrum.fibre} of a frame of type {exposure.type}")
        if twin := self._by_start.get(exposure.start_mjd) or self.spectra.get(exposure.frame):
            raise FoxspecError(f"a duplicate of {twin.path}")
        if path in self._files:
            raise FoxspecError("another spectrum in this tar has the same name")
        self.spectra[exposure.frame] = self._by_start[exposure.start_mjd] = extracted
        self._files[path] = found.file
        return exposure.frame
