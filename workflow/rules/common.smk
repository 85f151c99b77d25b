# The settings, and the input functions that tie rules to the plan. docs/architecture.md has the whole picture.

import sys

from snakemake.settings.types import DeploymentMethod

from foxspec.cli.snakefile import Run
from foxspec.pipeline.jobs import CALIBRATION_STAGES
from foxspec.pipeline.prepare import needs_vizier
from foxspec.resources import WORKFLOW_ROOT

AS_MODULE = workflow.modifier.parent_modifier is not None
run = Run(
    files=None if AS_MODULE else workflow.overwrite_configfiles,
    overrides=config if AS_MODULE else workflow.config_settings.config,
    is_main=workflow.is_main_process,
)
settings, layout = run.settings, run.layout

IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
RUN_JOB = [
    "python" if IN_CONDA else sys.executable,
    str(WORKFLOW_ROOT / "scripts" / "run_job.py"),
]
SPECTRUM_STAGES = (*CALIBRATION_STAGES, "extract", "tables", "rv_inputs")
DEFAULT_STAGES = (
    *SPECTRUM_STAGES,
    *("velocities", "export_spectra", "export_velocities"),
    *("night_report", "star_report", "front_page"),
)


wildcard_constraints:
    calibration="[^/]+",
    batch="[^/]+",
    night=r"\d{4}-\d\d-\d\d",
    target="[^/]+",


def first_job(stage):
    """The file of a job that comes before the plan. Asking for it looks for new frames."""

    def job_file(wildcards):
        run.prepare()
        return layout.job(stage)

    return job_file


def plan():
    """By stage and key, what each job needs. Snakemake breaks off here until the inventory has run."""
    checkpoints.inventory.get()
    return run.plan()


def job(stage):
    """The file that says what a job is to do. It is rewritten only when that changes."""

    def job_file(wildcards):
        plan()
        return layout.job(stage, *wildcards)

    return job_file


def needs(stage):
    """The records of the jobs that the plan puts before this one, named by their stages."""

    def records(wildcards):
        needed = plan()[stage][next(iter(wildcards), "all")]
        return {
            name: [layout.record(name, key) for key in keys]
            for name, keys in needed.items()
        }

    return unpack(records)


def planned(*stages):
    """The records of all the jobs of some stages."""
    return lambda wildcards: [
        layout.record(stage, key) for stage in stages for key in plan().get(stage, ())
    ]


if not AS_MODULE:

    onsuccess:
        run.finish()
