"""Make a project look finished, to foxspec and to Snakemake, without reducing it: stand_ins.py, run in its folder.

Snakemake builds its real graph. Each job's outputs are then written empty, its record at full size, and Snakemake
is told that it has finished, so that its own memory is whole too. The frames' headers are in ../headers.
"""

import json
from pathlib import Path
from typing import Any

from snakemake.api import SnakemakeApi
from snakemake.settings import types

from foxspec.archive.cache import Cache
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.ids import file_stem
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.headers import describe_file
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.records import BatchRecord, FetchRecord, Given, Header, Record, Reduced, TablesRecord
from foxspec.pipeline.upkeep import tracked_since
from foxspec.resources import snakefile
from foxspec.settings.load import default_files, load_settings

SETTINGS = load_settings(default_files())
LAYOUT, CACHE = Layout(SETTINGS.out), Cache(SETTINGS.archive)


def touch(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()


def record_of(stage: str, given: Given, exposures: dict[str, Exposure]) -> Record:
    frames = [exposures[frame.id] for frame in given.frames] if stage in ("fetch", "extract") else []
    if stage == "fetch":
        for path in (paths := [CACHE.path(e.frame, ".fits.Z") for e in frames]):
            touch(path)
        headers = {e.frame: Header(path.name, e) for e, path in zip(frames, paths, strict=True)}
        return FetchRecord(headers=headers, cached=[str(path.relative_to(CACHE.root)) for path in paths])
    if stage == "extract":
        for path in (paths := [LAYOUT.spectrum(e.night, file_stem(e.frame), fibre) for e in frames for fibre in "AB"]):
            touch(path)
        figures = dict.fromkeys(Reduced.model_fields, 1) | {"flags": [], "read_noise_e": [5, 5], "calibration": ""}
        reduced = {e.frame: Reduced(**figures | {"exposure": e, "path": str(paths[0])}) for e in frames}
        return BatchRecord(frames=reduced, products=LAYOUT.relative(*paths))
    return TablesRecord(statuses={"reduced": 1})


def finish(job: Any, exposures: dict[str, Exposure]) -> None:
    named = {key: value for param in job.params for key, value in json.loads(param).items()}
    for path in map(Path, job.output):
        touch(path / ".snakemake_timestamp" if "/work/raw/" in str(path) else path)
    given = Given.model_validate(named)
    record_of(named["stage"], given, exposures).model_copy(update={"given": given}).write(Path(job.output.record))


def main() -> None:
    exposures = {
        e.frame: e for e in (describe_file(path, load_instrument()) for path in Path("../headers").glob("*/*"))
    }
    tracked_since(LAYOUT, begin=True)
    with SnakemakeApi(types.OutputSettings(quiet={types.Quietness.ALL})) as api:
        workflow_api = api.workflow(types.ResourceSettings(cores=2), snakefile=Path(snakefile()), workdir=Path())
        workflow_api.dag(types.DAGSettings(max_checksum_file_size=0))
        workflow = workflow_api._workflow
        workflow.execution_settings = types.ExecutionSettings()
        workflow._prepare_dag(forceall=False, ignore_incomplete=True, lock_warn_only=True, nolock=True)
        workflow._build_dag()
        workflow.iocache.deactivate()
        for job in (job for level in workflow.dag.toposorted() for job in level if job.output):
            finish(job, exposures)
            workflow.async_run(workflow.persistence.finished(job))
        print(len(list(workflow.dag.jobs)))


if __name__ == "__main__":
    main()
