"""One night's page of the report, and a page for each of its frames."""

from pathlib import Path

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import BatchRecord, Record, Reduced
from foxspec.products.spectrum import Spectrum, read_spectrum
from foxspec.reduction import store
from foxspec.report.figures import draw_first
from foxspec.report.health import Reading, readings
from foxspec.report.night_page import ShownCalibration, ShownFrame, write_frame_page, write_night_page
from foxspec.report.night_plots import plot_calibration, plot_orders
from foxspec.report.pages import compile_templates, write_assets


class NightRecord(Record):
    readings: dict[str, list[Reading]] = {}  # by calibration set, for the instrument's page  # noqa: RUF012


def warm_up() -> None:
    draw_first()
    compile_templates()
    load_instrument()


def run(
    job: Job, batches: list[Path], steps: list[Path], stars: dict[str, tuple[str, str]], page: Path, picture: Path
) -> NightRecord:
    """`stars` has the name and the folder of each frame's star."""
    records, report = [BatchRecord.read(path) for path in batches], job.layout.report
    reduced = dict(sorted(item for record in records for item in record.frames.items()))
    refused = dict(sorted(item for record in records for item in record.refused.items()))
    frames = [_shown(found, *stars[frame]) for frame, found in reduced.items()]
    names, pages = [None, *reduced, None], []
    orders: dict[str, Array] = {}
    blazes: dict[str, Array] = {}
    for frame, before, after in zip(frames, names, names[2:], strict=False):
        spectrum = _spectrum(job.layout.out / frame.path)
        pages.append(write_frame_page(report, job.key, frame, spectrum, (before, after)))
        if isinstance(spectrum, Spectrum):
            orders[frame.exposure.frame], blazes[frame.calibration] = spectrum.orders, spectrum.blaze
    for stale in {*(report / "frames" / job.key).glob("*.html")} - {*pages}:
        stale.unlink()

    calibrations = [_calibration(job, key, steps) for key in sorted({path.stem for path in steps})]
    write_assets(report)
    plot_orders(picture, list(orders.values()))
    for stale in picture.parent.glob(f"{job.key}_calibration_*.png"):
        stale.unlink()
    for number, each in enumerate(calibrations, 1):
        if each.traces:
            pages.append(picture.with_name(f"{job.key}_calibration_{number}.png"))
            plot_calibration(pages[-1], each.traces, each.solutions)
    write_night_page(page, frames, orders, refused, calibrations, job.instrument)
    record = NightRecord(note="drawn", products=job.layout.relative(*pages))
    for each in calibrations:
        noise = [found.read_noise_e for found in reduced.values() if found.calibration == each.key]
        record.readings[each.key] = readings(job.instrument, each.traces, each.solutions, noise, blazes.get(each.key))
    return record


def _shown(found: Reduced, star: str, folder: str) -> ShownFrame:
    figures = found.snr, found.chi_red, found.shift_px, found.drift_ms, found.drift_err_ms
    return ShownFrame(found.exposure, star, folder, found.path, found.flags, found.calibration, *figures)


def _spectrum(path: Path) -> Spectrum | str:
    """Or why it cannot be read, which is no reason to go without the night's page."""
    try:
        return read_spectrum(path)
    except FoxspecError as error:
        return str(error)


def _calibration(job: Job, key: str, steps: list[Path]) -> ShownCalibration:
    made, folder = (
        {path.parent.name: Record.read(path) for path in steps if path.stem == key},
        job.layout.calibration(key),
    )
    good = {step for step, record in made.items() if not record.failed}
    return ShownCalibration(
        key,
        notes={step: record.failed or record.note for step, record in made.items()},
        failed=good != set(made),
        traces=store.load_traces(folder) if "trace" in good else None,
        solutions=store.load_wavelengths(folder).solutions if "wavelength" in good else {},
    )
