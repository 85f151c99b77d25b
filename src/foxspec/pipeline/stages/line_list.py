"""Get the ThAr line list from VizieR, unless the cache has it."""

from foxspec.archive.cache import Cache
from foxspec.archive.vizier import fetch_line_list
from foxspec.pipeline.jobs import Job, Record


def run(job: Job) -> Record:
    path = Cache(job.settings.archive).line_list
    if not path.is_file():
        fetch_line_list(job.settings.archive, path)
    return {"note": f"kept in {path}", "products": [str(path)]}
