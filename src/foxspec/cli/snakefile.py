"""What the Snakefile calls: a run's plan, tied to Snakemake so that plain `snakemake` does what `foxspec run` does."""

import atexit
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, ClassVar

from foxspec.cli.brake import Brake
from foxspec.errors import FoxspecError
from foxspec.pipeline import upkeep, warm
from foxspec.pipeline.declared import Declared
from foxspec.pipeline.layout import ALL, Layout
from foxspec.pipeline.planning.plan import Plan, saved_settings
from foxspec.pipeline.run import Run
from foxspec.pipeline.stages import VERSIONS
from foxspec.pipeline.summary import summarise
from foxspec.resources import WORKFLOW_ROOT
from foxspec.settings.load import default_files, load_settings

# The paths are in the environment, since Snakemake would redo a rule whose command or params had moved.
RUN_JOB = """printf '%s\\n' {params:q} | "$FOXSPEC_PYTHON" "$FOXSPEC_RUN_JOB" >{log:q}"""
PLAN_AGAIN = "Some frames turned out otherwise than planned"


class Project:
    """A results folder, as one parsing of the Snakefile sees it."""

    driver: ClassVar[Any] = None  # under `foxspec run`, which keeps one Run through its passes and ends it itself

    def __init__(self, workflow: Any, module_config: Mapping[str, Any]) -> None:
        self.workflow, self.is_module = workflow, workflow.modifier.parent_modifier is not None
        self.run: Run | None = None
        with _plain_errors():
            files = [] if self.is_module else workflow.overwrite_configfiles or default_files()
            self.settings = load_settings(files, module_config if self.is_module else workflow.config_settings.config)
            self.layout = Layout(self.settings.out)
            if set("{}") & set(str(self.layout.out)):
                raise FoxspecError(f"{self.layout.out}: Snakemake cannot write to a path with braces in it")
        if not workflow.is_main_process:  # on a cluster's node: the config may have been edited since
            self.settings = saved_settings(self.layout)
        in_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        self._warms = workflow.is_main_process and not in_conda
        if not (self._warms and self.driver):
            os.environ.pop(warm.ADDRESS, None)
        os.environ["FOXSPEC_PYTHON"] = "python" if in_conda else sys.executable
        os.environ["FOXSPEC_RUN_JOB"] = str(WORKFLOW_ROOT / "scripts" / "run_job.py")
        for name, limit in (("fetch_jobs", 1), ("scratch_nights", self.settings.scratch_nights)):
            if limit and name not in workflow.global_resources:
                workflow.register_resource(name, limit)

    @cached_property
    def plan(self) -> Plan:
        """Made when the first rule asks, so that `--lint` and `--list-rules` look for no frames."""
        workflow = self.workflow
        if not workflow.is_main_process:
            return Plan.load(self.layout)
        for_real = workflow.executor_plugin is not None and not workflow.dryrun
        if for_real and self._warms:
            warm.start(fetches=not self.settings.raw)
        with _plain_errors():
            self.run = self.driver.run_of(self.settings, for_real) if self.driver else Run(self.settings, for_real)
            heeds_params = any(trigger.name == "PARAMS" for trigger in workflow.rerun_triggers)
            since = upkeep.tracked_since(self.layout, for_real) if heeds_params else math.inf
            workflow.dag.forcefiles.update(map(str, self.run.begin(since)))
        if for_real and self.settings.scratch_nights:
            Brake(workflow, self.settings.scratch_nights).install()
        if for_real and not self.driver:
            atexit.register(self._end)
        return self.run.plan

    def stage(self, name: str) -> str:
        """A param: which of foxspec.pipeline.stages does the work, and the version of its algorithm."""
        return json.dumps({"stage": name, "version": VERSIONS[name]})

    def settings_of(self, *keys: str) -> str:
        """A param: the settings that the rule's results depend on, as dotted keys or whole sections."""
        with _plain_errors():
            return json.dumps({"settings": self._declared.pick(keys)})

    def files(self, wildcards: Any, input: Any, output: Any, threads: int) -> str:
        """A param: the job's files by name, and where things are. Snakemake does not track one that takes these."""
        names = dict(wildcards.items())
        key = names.get("calibration") or names.get("batch") or names.get("target") or names.get("night") or ALL
        job = {"key": key, "threads": threads, "plan": self.plan.digest_of(key), "judges": self._declared.judges}
        paths = {"paths": dict(input.items()) | dict(output.items())}
        return json.dumps(job | paths | {"config": self._config})

    def spectra_of(self, star: str, fibre: str) -> list[str]:
        """Less those that an earlier run could not extract, which would fail the rule that asks for them."""
        with _plain_errors():
            rows = self.plan.targets[self.plan.folder_of(star)]
        lost = self.run.lost_frames() if self.run else set()
        lit = (row for row in rows if row.frame not in lost and (fibre == "A" or row.light_b != "dark"))
        return [str(self.plan.spectrum(row, fibre)) for row in lit]

    def refuse(self, why: str) -> None:
        sys.exit(f"Error: {why}")

    def summarise(self) -> None:
        """For `onsuccess`."""
        if self.run and not self.driver:
            lines, succeeded = summarise(self.plan)
            print(*lines, sep="\n", file=sys.stderr)
            if not succeeded:
                sys.exit(1)

    @cached_property
    def _declared(self) -> Declared:
        return Declared(self.settings)

    @cached_property
    def _config(self) -> dict[str, Any]:
        return json.loads(self.settings.model_dump_json(exclude={"targets", "exclude"}, exclude_defaults=True))

    def _end(self) -> None:
        assert self.run
        with suppress(FoxspecError, OSError):  # the next run will meet it, and say so
            if len(self.workflow.dag) and self.run.end():
                print(f"{PLAN_AGAIN}. Run again to finish them.", file=sys.stderr)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    try:
        yield
    except FoxspecError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
