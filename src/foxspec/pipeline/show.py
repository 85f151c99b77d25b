"""`foxspec plot`: a spectrum, or one order's images, for which the raw frame is extracted again."""

from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import Job, read_json
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.loose_spectra import read_any
from foxspec.pipeline.scan import identity
from foxspec.reduction import store
from foxspec.reduction.arcs import Wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.science import reduce_frame
from foxspec.report.spectrum_plots import plot_order, plot_spectrum

SHOWN_PIXELS = 400  # as in the paper's figure 1


def show(path: Path, picture: Path, order: int | None, centre: int | None) -> None:
    if picture.suffix not in (".png", ".pdf", ".svg"):
        raise FoxspecError(f"{picture}: the picture must be a .png, .pdf or .svg file")
    spectrum = read_any(path, load_instrument())
    if order is None:
        plot_spectrum(picture, spectrum)
        return
    orders, pixels = spectrum.orders["ORDER"].tolist(), spectrum.spec.shape[1]
    if order not in orders:
        raise FoxspecError(f"{path}: it has no order {order}; they run from {orders[0]} (blue) to {orders[-1]} (red)")
    if centre is not None and not 0 <= centre < pixels:
        raise FoxspecError(f"{path}: it has no pixel {centre}; they run from 0 to {pixels - 1}")
    layout = Layout(path.absolute().parent.parent.parent)
    batch = read_json(layout.state("batches"), {}).get("frames", {}).get(spectrum.frame)
    if batch is None:
        raise FoxspecError(f"{path}: an order's images need the results folder that the spectrum was written to")
    job = Job.read(layout.job("extract", batch))
    entry = next(entry for entry in job["frames"] if entry["exposure"]["frame"] == spectrum.frame)
    if identity(entry["file"][0])[1] != entry["file"][1]:
        raise FoxspecError(f"{entry['file'][0]}: the raw frame has moved or changed since the run")
    instrument = load_instrument(job.settings.instrument)
    apertures, flat = store.load_flat(layout.calibration(job["calibration"]), instrument)
    extractor = Extractor(instrument, apertures, flat, job.settings.noise, job.settings.extraction)
    reduced = reduce_frame(Path(entry["file"][0]), Exposure(**entry["exposure"]), extractor, Wavelengths(), {})
    first = apertures.strips[instrument.rows_of(spectrum.fibre)].first[orders.index(order)]
    start = max(0, min((pixels // 2 if centre is None else centre) - SHOWN_PIXELS // 2, pixels - SHOWN_PIXELS))
    title = f"{spectrum.frame}, fibre {spectrum.fibre}, order {order}"
    plot_order(picture, title, reduced.details[spectrum.fibre][order], first, slice(start, start + SHOWN_PIXELS))
