"""What the four calibration jobs share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from foxspec.constants import Array
from foxspec.errors import UnusableFramesError
from foxspec.pipeline.jobs import Job, Record
from foxspec.reduction import store
from foxspec.reduction.frames import FrameLog, Frames
from foxspec.settings.reduction import NoiseSettings


def frames_of(job: Job, kind: str) -> Frames:
    return {frame: Path(file[0]) for frame, file in job["frames"][kind].items()}


def measured_noise(job: Job) -> NoiseSettings:
    return NoiseSettings(gain_adu_per_electron=job.settings.noise.gain_adu_per_electron)


def parameters(job: Job) -> dict[str, Any]:
    """A job's settings, without the paths that differ between machines."""
    sections = {name: section for name, section in job["settings"].items() if isinstance(section, dict)}
    return {
        f"{name}.{key}": value
        for name, section in sections.items()
        for key, value in section.items()
        if key != "bad_pixel_map"
    }


def calibration_record(job: Job, name: str, make: Callable[[FrameLog], tuple[Mapping[str, Array], Record]]) -> Record:
    path, log = job.layout.calibration(job.key) / name, FrameLog()
    path.unlink(missing_ok=True)
    earlier = [job.record_of(stage, key) for stage, keys in job["needs"].items() for key in keys]
    if failed := next((record["failed"] for record in earlier if record.get("failed")), None):
        return {"failed": failed}
    try:
        arrays, record = make(log)
    except UnusableFramesError as error:
        causes = "; ".join(dict.fromkeys(log.refused.values()))
        return {"failed": f"{error} ({causes})" if causes else str(error), "refused": log.refused}
    provenance = {"algorithm": job["version"], "frames": log.used, "parameters": parameters(job)}
    provenance |= {name: job[name] for name in ("instrument", "bad_pixel_map") if job.content.get(name)}
    provenance |= {"line_list": job["line_list"][1]} if "line_list" in job.content else {}
    products = job.products(store.save(path, arrays, provenance))
    return record | {"used": log.used, "refused": log.refused, "products": products, "provenance": provenance}
