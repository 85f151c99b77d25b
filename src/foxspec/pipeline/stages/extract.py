"""FOX on a batch of one night's science frames."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from foxspec.instrument.exposure import Exposure
from foxspec.instrument.ids import file_stem
from foxspec.instrument.model import FIBRES, load_instrument
from foxspec.pipeline.jobs import Job, Record
from foxspec.pipeline.stages.calibrating import parameters
from foxspec.pipeline.stages.tables import SNR_COLUMNS
from foxspec.products.drs import read_drs
from foxspec.products.spectrum import Spectrum, write_spectrum
from foxspec.products.tables import rounded, write_table
from foxspec.reduction import store
from foxspec.reduction.arcs import Wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.science import reduce_frame, typical


def run(job: Job) -> Record:
    records = {stage: job.record_of(stage, keys[0]) for stage, keys in job["needs"].items() if keys}
    planned = {entry["exposure"]["frame"]: entry for entry in job["frames"]}
    log, frames = FrameLog(), {}
    if failed := records["master_flat"].get("failed"):
        log.refused = dict.fromkeys(planned, f"the calibrations of {job['calibration'][:10]} failed: {failed}")
        write_table(job.layout.snr_part(job.key), SNR_COLUMNS, ())
    else:
        batch = _Batch(job, records, planned)
        rows = log.each({frame: Path(entry["file"][0]) for frame, entry in planned.items()}, batch.reduce)
        write_table(job.layout.snr_part(job.key), SNR_COLUMNS, (row for frame_rows in rows for row in frame_rows))
        frames = batch.frames
    for frame in log.refused:  # a spectrum from an earlier run would pass for a current one
        for fibre in FIBRES:
            job.layout.spectrum(planned[frame]["exposure"]["night"], file_stem(frame), fibre).unlink(missing_ok=True)
    return {
        "note": f"{len(frames)} of {len(planned)} frames extracted",
        "frames": frames,
        "refused": log.refused,
        "products": [
            *job.products(job.layout.snr_part(job.key)),
            *(path for f in frames.values() for path in f["paths"]),
        ],
    }


class _Batch:
    def __init__(self, job: Job, records: dict[str, Record], planned: dict[str, Any]) -> None:
        settings, folder = job.settings, job.layout.calibration(job["calibration"])
        self.job, self.planned, self.instrument = job, planned, load_instrument(settings.instrument)
        self.extractor = Extractor(
            self.instrument, *store.load_flat(folder, self.instrument), settings.noise, settings.extraction
        )
        made = {stage: record["provenance"] for stage, record in records.items() if not record.get("failed")}
        self.wavelengths = store.load_wavelengths(folder) if "wavelength" in made else Wavelengths()
        self.provenance = {
            "algorithm": job["version"],
            "parameters": parameters(job),
            "calibration": job["calibration"],
        } | made
        self.flags = [] if records["master_bias"]["used"] else ["no_bias"]
        self.frames: dict[str, Any] = {}

    def reduce(self, frame: str, path: Path) -> Iterator[dict[str, Any]]:
        exposure, drs_file = Exposure(**self.planned[frame]["exposure"]), self.planned[frame]["drs"]
        age_days = abs(date.fromisoformat(exposure.night) - date.fromisoformat(self.job["calibration"][:10])).days
        flagged = replace(
            exposure, flags=" ".join([exposure.flags, *self.flags, *["old_calibration"] * bool(age_days)])
        )
        drs = read_drs(drs_file[0], self.instrument) if drs_file else None
        reduced = reduce_frame(path, flagged, self.extractor, self.wavelengths, self.provenance, drs)
        paths = [self.job.layout.spectrum(exposure.night, file_stem(frame), fibre) for fibre in reduced.spectra]
        for spectrum_path, spectrum in zip(paths, reduced.spectra.values(), strict=True):
            write_spectrum(spectrum_path, spectrum)
        star = reduced.spectra["A"]
        self.frames[frame] = {
            "exposure": vars(exposure),
            "paths": self.job.products(*paths),
            "flags": star.flags,
            "snr": rounded(star.snr, 1),
            "drift": star.drift_ms,
            "drift_err": star.drift_err_ms,
            "chi_red": rounded(typical(star.orders["CHI_RED"]), 3),
            "shift": rounded(typical(star.orders["SHIFT"])),
            "read_noise_e": [rounded(value, 3) for value in reduced.read_noise_e],
            "calibration": self.job["calibration"],
            "calibration_age": age_days,
        }
        return (row for spectrum in reduced.spectra.values() for row in _snr_rows(spectrum, exposure.night))


def _snr_rows(spectrum: Spectrum, night: str) -> Iterator[dict[str, Any]]:
    for order, snr, scatter, chi_red, rejected, shift in spectrum.orders.tolist():
        figures = rounded(snr, 2), rounded(scatter, 2), rounded(chi_red), rejected, rounded(shift)
        yield dict(zip(SNR_COLUMNS, (spectrum.frame, night, spectrum.fibre, order, *figures), strict=True))
