"""The ThAr line list from VizieR, by way of the cache."""

from pathlib import Path

from foxspec.archive.cache import Cache
from foxspec.archive.vizier import fetch_line_list
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Record
from foxspec.products.atomic import write_text


def run(job: Job, lines: Path) -> Record:
    cached = Cache(job.archive).line_list
    if not cached.is_file():
        fetch_line_list(job.archive, cached)
    write_text(lines, cached.read_text(encoding="utf-8"))
    return Record(note=f"kept in {cached}")
