"""The few lines with which a run ends."""

from itertools import islice

from foxspec.pipeline.history import is_done, planned_jobs
from foxspec.pipeline.jobs import read_json
from foxspec.pipeline.layout import Layout

MAX_LINES = 8  # of reasons, and of stars


def summarise(layout: Layout) -> tuple[list[str], bool]:
    """The lines, and whether the run counts as a success. No lines if it was not asked to go as far as the tables."""
    if not (is_done(layout, "inventory") and is_done(layout, "tables")):
        return [], True
    tables = read_json(layout.record("tables"))
    statuses, reasons = tables["statuses"], tables["reasons"]
    if reduced := statuses.get("reduced", 0):
        targets, nights = counted(tables["targets"], "target"), counted(tables["nights"], "night")
        lines = [f"Reduced {counted(reduced, 'science frame')} of {targets} from {nights}."]
    else:
        cause = "" if reasons else " No science frame was found." if statuses else " No frames were found."
        lines = [f"Nothing could be reduced.{cause}"]
    if reasons:
        lines.append(f"Skipped {counted(sum(reasons.values()), 'file')}:")
        lines += [f"  {count} × {reason}" for reason, count in islice(reasons.items(), MAX_LINES)]
        lines += [f"  and {len(reasons) - MAX_LINES} more reasons"] * (len(reasons) > MAX_LINES)
    if tables["flags"]:
        lines.append("Flags: " + ", ".join(f"{count} × {flag}" for flag, count in tables["flags"].items()))
    stars = [key for key in planned_jobs(layout).get("velocities", ()) if is_done(layout, "velocities", key)]
    lines += [f"{key}: {read_json(layout.record('velocities', key))['note']}" for key in stars[:MAX_LINES]]
    lines.append(f"Every file is accounted for in {layout.table('frames')}")
    if is_done(layout, "front_page"):
        lines.append(f"Report: {layout.report / 'index.html'}")
    return lines, bool(reduced)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
