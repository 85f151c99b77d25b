"""Every input frame, as its header describes it. For the archive's frames that is known once they are fetched."""

from pathlib import Path

import pandas as pd

from foxspec.instrument.exposure import Exposure
from foxspec.pipeline.job import Job
from foxspec.pipeline.planning.frame_table import Row, frame_table, set_aside
from foxspec.pipeline.planning.listing import Learnt
from foxspec.pipeline.planning.plan import Plan
from foxspec.pipeline.records import FetchRecord, Record, counted
from foxspec.products.dataframes import write_dataframe

_FROM_HEADERS = ["night", "type", "kind", "flags", "file", "object", "programme", "setup", "exposure_s"]
COLUMNS = ["frame", "target", "status", "reason", *_FROM_HEADERS]


def run(job: Job, inventory: Path, fetches: list[Path]) -> Record:
    plan = Plan.load(job.layout)
    table = plan.frames[COLUMNS].astype(object)
    if not plan.settings.raw:
        table = _with_headers(table, job, [FetchRecord.read(path) for path in fetches])
    write_dataframe(inventory, table)
    return Record(note=f"{counted(len(table), 'file')}, with science frames of {counted(len(plan.nights), 'night')}")


def _with_headers(table: pd.DataFrame, job: Job, records: list[FetchRecord]) -> pd.DataFrame:
    learnt = Learnt.read_if_there(job.layout.memory("archive")) or Learnt()
    for record in records:
        learnt.take_in(record)
    rows = (Row(f, found, file=file) for f, (file, found) in learnt.headers.items() if isinstance(found, Exposure))
    table = table.assign(setup="", exposure_s=None).set_index("frame")  # which only a header gives
    table.update(frame_table(rows).set_index("frame")[_FROM_HEADERS])
    table = table.reset_index()
    problems = {frame: problem for record in records for frame, problem in record.problems.items()}
    for status, alike in pd.DataFrame(problems.values(), list(problems), ["status", "reason"]).groupby("status"):
        set_aside(table, alike["reason"], str(status))
    return table
