"""FOX on a batch of one night's science frames."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from foxspec.instrument.ids import file_stem
from foxspec.instrument.model import FIBRES
from foxspec.pipeline.headers import describe_file
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import SNR_COLUMNS, BatchRecord, Reduced
from foxspec.pipeline.stages.calibrating import provenance_of
from foxspec.products.drs import read_drs
from foxspec.products.spectrum import Spectrum, write_spectrum
from foxspec.products.tables import rounded, write_table
from foxspec.reduction import store
from foxspec.reduction.arcs import Wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.science import reduce_frame, typical


def run(job: Job, bias: Path, traces: Path, flat: Path, snr: Path, wavelengths: Path | None = None) -> BatchRecord:
    files = {"master_bias": bias, "trace": traces, "master_flat": flat, "wavelength": wavelengths}
    made = {stage: provenance_of(path) for stage, path in files.items() if path}
    frames, log, record, calibration = job.frames("science"), FrameLog(), BatchRecord(), flat.parent
    if failed := made["master_flat"].get("failed"):
        log.refused = dict.fromkeys(frames, f"the calibrations of {calibration.name[:10]} failed: {failed}")
        write_table(snr, SNR_COLUMNS, ())
    else:
        batch = _Batch.of(
            job, calibration, {stage: each for stage, each in made.items() if "failed" not in each}, record
        )
        write_table(snr, SNR_COLUMNS, (row for rows in log.each(frames, batch.reduce) for row in rows))
    planned = [frame.id for frame in job.given.frames if frame.role == "science"]
    for path in (job.layout.spectrum(job.key[:10], file_stem(frame), fibre) for frame in planned for fibre in FIBRES):
        if job.layout.relative(path)[0] not in record.products:  # one from an earlier run would pass for current
            job.layout.retire(path)
    record.note, record.refused = f"{len(record.frames)} of {len(planned)} frames extracted", log.refused
    return record


@dataclass(frozen=True)
class _Batch:
    job: Job
    calibration: str
    extractor: Extractor
    wavelengths: Wavelengths
    provenance: dict[str, Any]
    drs_files: dict[str, Path]
    record: BatchRecord

    @classmethod
    def of(cls, job: Job, folder: Path, made: dict[str, dict[str, Any]], record: BatchRecord) -> "_Batch":
        settings, instrument = job.settings, job.instrument
        extractor = Extractor(instrument, *store.load_flat(folder, instrument), settings.noise, settings.extraction)
        wavelengths = store.load_wavelengths(folder) if "wavelength" in made else Wavelengths()
        provenance = job.provenance | {"calibration": folder.name} | made
        return cls(job, folder.name, extractor, wavelengths, provenance, job.drs_files(), record)

    def reduce(self, frame: str, path: Path) -> Iterator[dict[str, Any]]:
        instrument, layout = self.extractor.instrument, self.job.layout
        exposure = replace(describe_file(path, instrument), frame=frame)
        age_days = abs(date.fromisoformat(exposure.night) - date.fromisoformat(self.calibration[:10])).days
        flags = [exposure.flags, *["no_bias"] * (not self.provenance["master_bias"]["frames"])]
        flagged = replace(exposure, flags=" ".join([*flags, *["old_calibration"] * bool(age_days)]))
        drs = read_drs(self.drs_files[frame], instrument) if frame in self.drs_files else None
        reduced = reduce_frame(path, flagged, self.extractor, self.wavelengths, self.provenance, drs)
        paths = [layout.spectrum(self.job.key[:10], file_stem(frame), fibre) for fibre in reduced.spectra]
        for spectrum_path, spectrum in zip(paths, reduced.spectra.values(), strict=True):
            write_spectrum(spectrum_path, spectrum)
        star = reduced.spectra["A"]
        self.record.products += layout.relative(*paths)
        self.record.frames[frame] = Reduced(
            exposure=exposure,
            path=layout.relative(*paths)[0],
            flags=list(star.flags),
            snr=rounded(star.snr, 1),
            drift_ms=star.drift_ms,
            drift_err_ms=star.drift_err_ms,
            wave_err_ms=star.wave_err_ms,
            chi_red=rounded(typical(star.orders["CHI_RED"]), 3),
            shift_px=rounded(typical(star.orders["SHIFT"])),
            read_noise_e=[rounded(value, 3) for value in reduced.read_noise_e],
            calibration=self.calibration,
            calibration_age_days=age_days,
        )
        return (row for spectrum in reduced.spectra.values() for row in _snr_rows(spectrum, exposure.night))


def _snr_rows(spectrum: Spectrum, night: str) -> Iterator[dict[str, Any]]:
    for order in spectrum.orders.tolist():
        row = dict(zip(SNR_COLUMNS, (spectrum.frame, night, spectrum.fibre, *order), strict=True))
        yield row | {
            name: rounded(value, 2 if name.startswith("snr") else 4)
            for name, value in row.items()
            if isinstance(value, float)
        }
