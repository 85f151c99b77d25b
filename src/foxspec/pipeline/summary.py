"""The few lines with which a run ends."""

from itertools import islice

from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning.plan import Plan
from foxspec.pipeline.records import Record, StarRecord, TablesRecord, counted

MAX_LINES = 8  # of reasons, and of stars without a warning


def summarise(plan: Plan) -> tuple[list[str], bool]:
    """The lines, and whether the run counts as a success. No lines if it did not go as far as the tables."""
    layout = Layout(plan.settings.out)
    tables = TablesRecord.read_if_there(layout.record("tables"))
    if not tables or tables.given.plan != plan.digest or not _follows_spectra(tables, plan, layout):
        return [], True
    if reduced := tables.statuses.get("reduced", 0):
        targets, nights = counted(tables.targets, "target"), counted(tables.nights, "night")
        lines = [f"Reduced {counted(reduced, 'science frame')} of {targets} from {nights}."]
    else:
        cause = (
            "" if tables.reasons else " No science frame was found." if tables.statuses else " No frames were found."
        )
        lines = [f"Nothing could be reduced.{cause}"]
    if tables.reasons:
        lines.append(f"Skipped {counted(sum(tables.reasons.values()), 'file')}:")
        lines += [f"  {count} × {reason}" for reason, count in islice(tables.reasons.items(), MAX_LINES)]
        lines += [f"  and {len(tables.reasons) - MAX_LINES} more reasons"] * (len(tables.reasons) > MAX_LINES)
    if tables.flags:
        lines.append("Flags: " + ", ".join(f"{count} × {flag}" for flag, count in tables.flags.items()))
    lines += _stars(plan, layout)
    lines.append(f"Every file is accounted for in {layout.table('frames')}")
    if (page := Record.read_if_there(layout.record("front_page"))) and page.written > tables.written:
        lines.append(f"Report: {layout.report / 'index.html'}")
    return lines, bool(reduced)


def _follows_spectra(tables: Record, plan: Plan, layout: Layout) -> bool:
    records = (layout.record("extract", batch) for batch in plan.batches)
    return all(
        record.exists() and record.stat().st_mtime <= layout.record("tables").stat().st_mtime for record in records
    )


def _stars(plan: Plan, layout: Layout) -> list[str]:
    """However many stars there are, none with a note or a spoilt velocity is left out."""
    lines = []
    for index, star in enumerate(plan.targets):
        inputs, measured = (StarRecord.read_if_there(layout.record(rule, star)) for rule in ("rv_inputs", "velocities"))
        if inputs and measured and measured.written > inputs.written and (index < MAX_LINES or measured.flags):
            lines.append(f"{star}: {measured.note}")
        lines += inputs.notes if inputs else []
    return lines
