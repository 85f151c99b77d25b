"""Running one job. Standard input has its rule's params, standard output is its log, and errors also go to the user."""

import errno
import json
import resource
import sys
import traceback
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from foxspec.errors import FoxspecError
from foxspec.pipeline.job import Job
from foxspec.pipeline.records import Given, Record
from foxspec.settings.root import Settings


def execute(params: Iterable[str]) -> Record:
    """Each of `params` is a JSON object. Together they hold the Job, and the stage's other arguments by name."""
    named: dict[str, Any] = {}
    for param in params:
        named |= json.loads(param)
    given, config = Given.model_validate(named), Settings.model_validate(named["config"])
    named |= named.pop("paths")
    job = Job(named["key"], named["threads"] or 1, given, config, Path(named["raw"]) if "raw" in named else None)
    run = import_module(f"foxspec.pipeline.stages.{named['stage']}").run
    types = {name: kind for name, kind in get_type_hints(run).items() if name not in ("job", "return")}
    record = run(job, **{name: TypeAdapter(types[name]).validate_python(named[name]) for name in types.keys() & named})
    for frame, reason in record.refused.items():
        print(f"refused {frame}: {reason}")
    print(record.failed or record.note, _usage(), sep="\n")
    record.given = job.given
    if "record" in named:
        record.write(Path(named["record"]))
    return record


def main() -> int:
    try:
        execute(sys.stdin)
    except FoxspecError as error:
        tell(f"Error: {error}")
    except (MemoryError, BrokenExecutor):  # the second is a worker that the system killed
        tell("Error: the job ran out of memory; use fewer cores, or ask the cluster for more")
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        tell(f"Error: {'the disk is full; make room and run again' if full else error}")
    except Exception as error:  # noqa: BLE001 - a fault of ours: the trace goes to the log
        print(traceback.format_exc())
        tell(f"Unexpected {type(error).__name__}: {error}. The job's log has the details.")
    else:
        return 0
    return 1


def tell(line: str) -> None:
    """To the terminal and to the job's log."""
    print(line, file=sys.stderr)
    print(line)


def _usage() -> str:
    """For sizing a cluster's requests. The memory is that of the job's largest process."""
    own, children = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cpu_s = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime
    peak_bytes = max(own.ru_maxrss, children.ru_maxrss) * (1 if sys.platform == "darwin" else 1024)
    return f"used {cpu_s:.2f} s of CPU and {peak_bytes / 1e6:.0f} MB"
