"""What the records of earlier jobs mean for the next run."""

from collections.abc import Iterator
from typing import Any

from foxspec.pipeline.jobs import read_json, write_job, write_json
from foxspec.pipeline.layout import ALL, Layout
from foxspec.pipeline.scan import identity


def planned_jobs(layout: Layout) -> dict[str, dict[str, Any]]:
    """By stage and key, the jobs that each needs done first. Empty until the inventory has run."""
    return read_json(layout.record("inventory"), {}).get("jobs", {})


def is_done(layout: Layout, stage: str, key: str = ALL) -> bool:
    try:
        return layout.record(stage, key).stat().st_mtime_ns >= layout.job(stage, key).stat().st_mtime_ns
    except FileNotFoundError:
        return False


def reopen_unfinished(layout: Layout) -> None:
    """Have a job run again if it asked for that, or if something that it made has gone."""
    jobs = {"fetch": [ALL], "line_list": [ALL]} | planned_jobs(layout)
    for stage, key in ((stage, key) for stage, keys in jobs.items() for key in keys):
        job, record = layout.job(stage, key), read_json(layout.record(stage, key), {})
        if not job.exists():
            if stage not in ("fetch", "line_list"):
                layout.record("inventory").unlink(missing_ok=True)
        elif record.get("retry") or not all((layout.out / path).exists() for path in record.get("products", ())):
            write_job(job, read_json(job)["content"], force=True)


def condemned_frames(layout: Layout, context: str) -> dict[str, str]:
    """Calibration frames whose pixels proved so bad that their set failed, with the reasons.

    Headers cannot show this, so the plan that chose them was wrong, and the next must go without them.
    """
    known = read_json(layout.state("condemned"), {}).get("frames", {})
    frames = known | dict(_newly_condemned(layout))
    standing = {
        frame: entry
        for frame, entry in frames.items()
        if entry["context"] == context and entry["file"] == identity(entry["file"][0])
    }
    if standing != known:
        write_json(layout.state("condemned"), {"frames": standing})
    return {frame: entry["reason"] for frame, entry in standing.items()}


def _newly_condemned(layout: Layout) -> Iterator[tuple[str, dict[str, Any]]]:
    plan = read_json(layout.record("inventory"), {})
    for stage in ("trace", "master_flat", "wavelength"):
        for key in plan.get("jobs", {}).get(stage, ()):
            record = read_json(layout.record(stage, key), {})
            if record.get("failed") and is_done(layout, stage, key):
                kinds = read_json(layout.job(stage, key))["content"]["frames"]
                files = {frame: file for frames in kinds.values() for frame, file in frames.items()}
                for frame, reason in record.get("refused", {}).items():
                    yield frame, {"reason": reason, "file": files[frame], "context": plan["context"]}
