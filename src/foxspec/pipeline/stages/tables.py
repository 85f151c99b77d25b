"""frames.csv, snr.csv and frame_list.csv."""

from collections import Counter, defaultdict
from typing import Any

from foxspec.archive.frame_list import Listed, write_frame_list
from foxspec.pipeline.jobs import Job, Record
from foxspec.products.atomic import atomic_path
from foxspec.products.tables import write_table

FRAME_COLUMNS = (
    *("frame", "night", "type", "target", "status", "reason", "flags", "file", "path", "object", "programme"),
    *("setup", "exposure_s", "calibration", "calibration_age", "snr", "chi_red", "shift", "drift", "drift_err"),
)
SNR_COLUMNS = ("frame", "night", "fibre", "order", "snr", "snr_scatter", "chi_red", "rejected", "shift")


def run(job: Job) -> Record:
    outcomes, layout = _outcomes(job), job.layout
    rows = [row if row["status"] else row | outcomes.get(row["frame"], _unused(row)) for row in job["rows"]]
    rows.sort(key=lambda row: (row["frame"], row["file"]))
    write_table(layout.table("frames"), FRAME_COLUMNS, rows)
    _join_snr(job)
    if job["listed"] is None:
        frames = {
            row["frame"]: Listed(row["frame"], row["type"], target=row["object"], programme=row["programme"])
            for row in rows
            if "type" in row
        }
        write_frame_list(layout.table("frame_list"), frames.values())
    else:
        write_frame_list(layout.table("frame_list"), (Listed(**saved) for saved in job["listed"]))
    reduced = [row for row in rows if row["status"] == "reduced"]
    left_out = [row for row in rows if row["status"] not in ("reduced", "used", "unused")]
    left_out.sort(key=lambda row: row.get("kind") != "science")
    return {
        "note": f"{len(rows)} rows in frames.csv",
        "statuses": Counter(row["status"] for row in rows),
        "nights": len({row["night"] for row in reduced}),
        "targets": len({row["target"] for row in reduced}),
        "flags": Counter(flag for row in reduced for flag in row["flags"].split()),
        "reasons": Counter(row["reason"] for row in left_out),
        "retry": not reduced,  # so that the next run fails too, and does not find all in order
        "products": job.products(*map(layout.table, ("frames", "snr", "frame_list"))),
    }


def _outcomes(job: Job) -> dict[str, dict[str, Any]]:
    outcomes: dict[str, dict[str, Any]] = {}
    for stage, keys in job["needs"].items():
        for key in keys:
            record = job.record_of(stage, key)
            outcomes |= {frame: {"status": "used", "calibration": key} for frame in record.get("used", ())}
            outcomes |= {
                frame: {"status": "skipped", "reason": reason} for frame, reason in record.get("refused", {}).items()
            }
            for frame, found in record.get("frames", {}).items():
                outcomes[frame] = found | {
                    "status": "reduced",
                    "path": found["paths"][0],
                    "flags": " ".join(found["flags"]),
                }
    return outcomes


def _unused(row: dict[str, Any]) -> dict[str, str]:
    if row["kind"] == "other":
        return {"status": "unused", "reason": f"foxspec has no use for frames of type {row['type']}"}
    if "iodine" in row["flags"]:
        return {"status": "unused", "reason": "taken through the iodine cell"}
    return {"status": "unused", "reason": "no science frame needs it"}


def _join_snr(job: Job) -> None:
    """A night at a time, in order of frame, so that the table does not depend on how frames were batched."""
    nights = defaultdict(list)
    for key in job["needs"]["extract"]:
        nights[key[:10]].append(job.layout.snr_part(key))
    with atomic_path(job.layout.table("snr")) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(",".join(SNR_COLUMNS) + "\n")
        for _, parts in sorted(nights.items()):
            lines = [line for part in parts for line in part.read_text(encoding="utf-8").splitlines(keepends=True)[1:]]
            file.writelines(sorted(lines, key=lambda line: line.partition(",")[0]))
