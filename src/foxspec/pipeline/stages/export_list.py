"""One star's sound e2ds files, for SERVAL and ACTIN."""

from pathlib import Path

from foxspec.export.lists import LINKS, write_links, write_list
from foxspec.pipeline.exported import ExportRecord
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record, counted
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.tables import read_table


def run(job: Job, velocities: Path, batches: list[Path], listing: Path) -> Record:
    layout, rows = job.layout, list(read_table(velocities))
    exported = {frame: made for path in batches for frame, made in ExportRecord.read(path).frames.items()}
    sound = [row for row in rows if row["frame"] in exported and worst_effect(row["flags"].split()) < Effect.SPOILS]
    files = [layout.out / exported[row["frame"]].files[0] for row in sound]
    with_ccf = [file for file, row in zip(files, sound, strict=True) if row["ccf_rv"]]  # ACTIN takes no others
    links = write_links(layout.export(LINKS) / job.key, with_ccf)
    write_list(listing, files, layout.out)
    return Record(note=f"{counted(len(files), 'sound file')} of {len(rows)}", products=layout.relative(*links))
