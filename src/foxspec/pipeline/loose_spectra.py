"""`foxspec rv`: velocities from spectra that are given as files, ours or ESO's, with no workflow."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.export.velocities import write_exports
from foxspec.instrument.hdus import MAX_HEADER_BYTES
from foxspec.instrument.model import Instrument, load_instrument
from foxspec.instrument.unpack import read_start
from foxspec.pipeline.layout import Layout
from foxspec.products.drs import read_drs
from foxspec.products.spectrum import Spectrum, read_spectrum
from foxspec.products.tables import write_table
from foxspec.products.velocities import describe_velocities
from foxspec.settings.root import Settings
from foxspec.velocity.inputs import Extracted, write_inputs
from foxspec.velocity.tables import write_velocities
from foxspec.velocity.targets import identify_targets

_IN_FOLDERS = ("*_fox_A.fits", "*e2ds_A.fits", "*e2ds_A.fits.gz", "*.tar")


def read_any(path: Path | str, instrument: Instrument) -> Spectrum:
    path = Path(path)
    try:
        ours = path.suffix != ".tar" and b"FOXFRAME=" in read_start(path, MAX_HEADER_BYTES)
    except FoxspecError as error:
        raise FoxspecError(f"{path}: {error}") from None
    return read_spectrum(path) if ours else read_drs(path, instrument)


def measure_files(paths: Sequence[Path], settings: Settings, workers: int) -> Iterator[str]:
    """Writes OUT/rv/<target>/ and OUT/tables/spectra.csv, and yields lines for the terminal."""
    layout, instrument = Layout(settings.out), load_instrument(settings.instrument)
    if layout.job("inventory").exists():
        raise FoxspecError(
            f"{layout.out}: it holds the results of `foxspec run`, whose velocities would be overwritten"
        )
    spectra: dict[float, Extracted] = {}
    rows = []
    for path in _files(paths):
        try:
            spectrum = _extracted(path, instrument, spectra)
            spectra[spectrum.exposure.start_mjd] = spectrum
            rows.append({"file": str(path), "frame": spectrum.exposure.frame, "status": "used"})
        except FoxspecError as error:
            rows.append({"file": str(path), "status": "skipped", "reason": str(error).removeprefix(f"{path}: ")})
            yield f"Skipped {path}: {rows[-1]['reason']}"
    write_table(layout.table("spectra"), ("file", "frame", "status", "reason"), rows)
    if not spectra:
        raise FoxspecError("there is no usable spectrum among the files")
    by_frame = {spectrum.exposure.frame: spectrum for spectrum in spectra.values()}
    for target in identify_targets((spectrum.exposure for spectrum in spectra.values()), settings.targets):
        folder = layout.rv(target.folder)
        write_inputs(folder, target, [by_frame[frame] for frame in target.frames], instrument.site)
        measured = write_velocities(
            folder, partial(read_any, instrument=instrument), settings.velocity, instrument, workers
        )
        write_exports(folder, settings.exports)
        yield f"{folder / 'rv.csv'}: {describe_velocities(measured)}"


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        yield from (
            sorted(file for pattern in _IN_FOLDERS for file in path.rglob(pattern)) if path.is_dir() else [path]
        )


def _extracted(path: Path, instrument: Instrument, earlier: dict[float, Extracted]) -> Extracted:
    spectrum = read_any(path, instrument)
    extracted = Extracted.of(spectrum, str(path.absolute()), instrument)
    if spectrum.fibre != "A" or extracted.exposure.kind != "science":
        raise FoxspecError(f"not a star: fibre {spectrum.fibre} of a frame of type {extracted.exposure.type}")
    if twin := earlier.get(extracted.exposure.start_mjd):
        raise FoxspecError(f"a duplicate of {twin.path}")
    return extracted
