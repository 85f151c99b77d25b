"""A night's page, and those of its frames."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from foxspec.calibration.traces import Traces
from foxspec.constants import Array
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.model import FIBRES, Instrument
from foxspec.products.spectrum import Quality, Spectrum
from foxspec.reduction.science import MAX_CHI_RED, MAX_SHIFT_PX
from foxspec.report.pages import explain, explain_all, fixed, frame_page, listed, write_page
from foxspec.report.preview import preview_of
from foxspec.wavelength.solution import Solution

_LIMITS = {"chi": [MAX_CHI_RED], "shift": [-MAX_SHIFT_PX, MAX_SHIFT_PX]}  # beyond which a frame is flagged


@dataclass(frozen=True)
class ShownFrame:
    exposure: Exposure
    star: str
    folder: str  # the star's
    path: str  # of the spectrum, below the results folder
    flags: Sequence[str]
    calibration: str
    snr: float | None
    chi_red: float | None
    shift_px: float | None
    drift_ms: float | None
    drift_err_ms: float | None


@dataclass(frozen=True)
class ShownCalibration:
    key: str
    notes: Mapping[str, str]  # by step
    failed: bool
    traces: Traces | None
    solutions: Mapping[str, Solution]


def write_frame_page(
    report: Path, night: str, frame: ShownFrame, spectrum: Spectrum | str, neighbours: Sequence[str | None]
) -> Path:
    """`spectrum` may be why it cannot be read. `neighbours` are the frames before and after."""
    page, name = report / frame_page(night, frame.exposure.frame), frame.exposure.frame
    data: dict[str, Any] = {"frame": name, "flags": list(frame.flags), "path": frame.path, "limits": _LIMITS}
    evidence = {
        "shifted": f"Here it is {fixed(frame.shift_px, 3)} px.",
        "high_chi": f"Here it is {fixed(frame.chi_red)}.",
        "old_calibration": f"They are of {frame.calibration[:10]}.",
    }
    if isinstance(spectrum, Spectrum):
        data |= {"spectrum": vars(preview_of(spectrum)), "orders": _order_data(spectrum.orders)}
        saturated = np.count_nonzero(spectrum.qual & Quality.SATURATED.value) / spectrum.qual.size
        evidence["partly_saturated"] = f"Here it is {100 * saturated:.2f} %."
    shown = {"flags": explain_all(Counter(frame.flags)), "evidence": evidence, "neighbours": neighbours}
    problem = spectrum if isinstance(spectrum, str) else ""
    write_page(page, "frame.html", night=night, frame=frame, data=data, problem=problem, **shown)
    return page


def write_night_page(
    page: Path,
    frames: Sequence[ShownFrame],
    orders: Mapping[str, Array],
    refused: Mapping[str, str],
    calibrations: Sequence[ShownCalibration],
    instrument: Instrument,
) -> None:
    """`orders` has the table of orders of each frame whose spectrum could be read."""
    flags = Counter(flag for frame in frames for flag in frame.flags)
    data = {
        "frames": [_frame_data(page.stem, frame, orders.get(frame.exposure.frame)) for frame in frames],
        "flags": {flag: asdict(explain(flag)) for flag in flags},
        "limits": _LIMITS,
        "calibrations": [_calibration_data(calibration, instrument) for calibration in calibrations],
    }
    shown = {"frames": frames, "refused": refused, "calibrations": calibrations, "flags": explain_all(flags)}
    write_page(page, "night.html", night=page.stem, data=data, **shown)


def _frame_data(night: str, frame: ShownFrame, orders: Array | None) -> dict[str, Any]:
    return {
        "frame": frame.exposure.frame,
        "page": frame_page(night, frame.exposure.frame),
        "star": frame.star,
        "start": frame.exposure.start_iso,
        "flags": list(frame.flags),
        "snr": frame.snr,
        "drift": frame.drift_ms,
        "drift_err": frame.drift_err_ms,
        "orders": None if orders is None else _order_data(orders),
    }


def _order_data(orders: Array) -> dict[str, list[float | None]]:
    columns = {"order": ("ORDER", 0), "snr": ("SNR", 1), "chi": ("CHI_RED", 3), "shift": ("SHIFT", 3)}
    return {name: listed(orders[column], digits) for name, (column, digits) in columns.items()}


def _calibration_data(calibration: ShownCalibration, instrument: Instrument) -> dict[str, Any]:
    residuals = {
        fibre: {
            "wave": listed(solution.lines["WAVELENGTH"], 2),
            "residual": listed(solution.lines["RESIDUAL"], 0),
            "rejected": np.flatnonzero(solution.lines["WEIGHT"] == 0).tolist(),
            "limit": round(6 * solution.scatter_ms, 1),
        }
        for fibre, solution in calibration.solutions.items()
    }
    return {"residuals": residuals, "cut": _cut_data(calibration.traces, instrument) if calibration.traces else None}


def _cut_data(traces: Traces, instrument: Instrument) -> dict[str, Any]:
    """Across the middle of the flat, with the chips side by side, and where the traces cross it."""
    blocks, (rows, columns) = traces.picture.shape[1], (instrument.detector.rows, instrument.detector.columns)
    centres = traces.centre[:, int((blocks // 2 + 0.5) * rows / blocks)] + columns * traces.chip
    fibres = {fibre: instrument.rows_of(fibre) for fibre in FIBRES}
    return {
        "electrons": listed(traces.picture[:, blocks // 2].ravel(), 0),
        "traces": {f: {"column": listed(centres[r], 2), "order": traces.order[r].tolist()} for f, r in fibres.items()},
    }
