"""Running one job. Standard output is its log; the one line on standard error is for the terminal."""

import errno
import resource
import sys
import traceback
from importlib import import_module
from pathlib import Path

from foxspec.errors import FoxspecError
from foxspec.pipeline.jobs import Job, tell, write_json
from foxspec.pipeline.layout import ALL
from foxspec.process import set_up_process


def execute(job_file: Path, threads: int = 1) -> None:
    job = Job.read(job_file, threads)
    record = import_module(f"foxspec.pipeline.stages.{job.stage}").run(job)
    for frame, reason in record.get("refused", {}).items():
        print(f"refused {frame}: {reason}")
    print(_usage())
    write_json(job.layout.record(job.stage, job.key), record)
    tell(f"{job.stage} {'' if job.key == ALL else job.key}".strip() + f": {record.get('failed') or record['note']}")


def main(job_file: str, threads: str) -> int:
    set_up_process()
    try:
        execute(Path(job_file), int(threads))
    except FoxspecError as error:
        tell(f"Error: {error}")
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        tell(f"Error: {'the disk is full; make room and run again' if full else error}")
    except Exception as error:  # noqa: BLE001 - a fault of ours: the trace goes to the log
        print(traceback.format_exc())
        tell(f"Unexpected {type(error).__name__}: {error}. The job's log has the details.")
    else:
        return 0
    return 1


def _usage() -> str:
    """For sizing a cluster's requests. The memory is that of the job's largest process."""
    own, children = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cpu_s = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime
    peak_bytes = max(own.ru_maxrss, children.ru_maxrss) * (1 if sys.platform == "darwin" else 1024)
    return f"used {cpu_s:.2f} s of CPU and {peak_bytes / 1e6:.0f} MB"
