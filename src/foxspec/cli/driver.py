"""Starting Snakemake for `foxspec run`."""

import os
import subprocess
import sys
from collections.abc import Sequence

from foxspec.errors import FoxspecError
from foxspec.pipeline.history import is_done
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.prepare import check_source, lock, prepare, resolved
from foxspec.pipeline.summary import summarise
from foxspec.products.atomic import write_text
from foxspec.resources import WORKFLOW_ROOT, snakefile
from foxspec.settings.root import Settings

DRIVEN = "FOXSPEC_DRIVEN"  # tells the Snakefile that the lock, the preparation and the summary are seen to
MAX_PASSES = 5


def run_workflow(settings: Settings, cores: int | None, arguments: Sequence[str] = ()) -> int:
    """Returns the exit status."""
    settings = resolved(settings)
    check_source(settings)
    layout = Layout(settings.out)
    with lock(layout):
        prepare(settings)
        write_text(layout.state("config"), settings.model_dump_json(indent=1))
        command = _command(layout, cores, arguments)
        for passes in range(1, MAX_PASSES + 1):
            planned = _planned_at(layout), _planned_at(layout, "tables")
            if status := subprocess.run(command, env=os.environ | {DRIVEN: "1"}, check=False).returncode:
                print(f"The workflow stopped; see above, and the logs in {layout.out / 'logs'}.", file=sys.stderr)
                return status
            # Pixels can condemn a calibration that the headers allowed. Its nights then get the next best.
            idle = planned == (_planned_at(layout), _planned_at(layout, "tables"))
            if idle or passes == MAX_PASSES or not prepare(settings, again=True):
                break
            print("Some frames turned out otherwise than planned; planning again.", file=sys.stderr)
    lines, succeeded = summarise(layout)
    for line in lines:
        print(line, file=sys.stdout if succeeded else sys.stderr)
    return 0 if succeeded else 1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _planned_at(layout: Layout, stage: str = "inventory") -> int:
    return layout.record(stage).stat().st_mtime_ns if is_done(layout, stage) else 0


def _command(layout: Layout, cores: int | None, arguments: Sequence[str]) -> list[str]:
    if any(argument.startswith(("--config", "--directory")) or argument in ("-C", "-d") for argument in arguments):
        raise FoxspecError("give the config to foxspec itself, before the `--`, and run it in the folder that you mean")
    # A profile that comes with foxspec can be named alone, as in `--profile slurm`.
    bundled = {path.name: str(path) for path in (WORKFLOW_ROOT / "profiles").iterdir()}
    arguments = [
        bundled.get(now, now) if before == "--profile" else now
        for before, now in zip(["", *arguments], arguments, strict=False)
    ]
    options = ["--configfile", str(layout.state("config")), "--snakefile", snakefile()]
    if not any(
        argument in ("-n", "--dry-run", "--dryrun") or argument.startswith(("-q", "--quiet")) for argument in arguments
    ):
        options += ["--quiet", "all"]  # each job prints a line of its own
    if cores or "--profile" not in arguments:  # on a cluster, --cores would cap the whole allocation
        options += ["--cores", str(cores or available_cores())]
    return [sys.executable, "-m", "snakemake", *options, "--workflow-profile", bundled["default"], *arguments]
