"""What Snakemake cannot see for itself: jobs to redo although their outputs look current, and products left over.

docs/architecture.md says why each of these has no counterpart in Snakemake.
"""

import math
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

from foxspec.archive.cache import Cache
from foxspec.export.lists import LINKS, remove_links
from foxspec.pipeline.exported import misjudged
from foxspec.pipeline.layout import ALL, Layout
from foxspec.pipeline.planning.listing import WITHHELD
from foxspec.pipeline.planning.plan import Plan
from foxspec.pipeline.planning.planner import Planner
from foxspec.pipeline.records import FetchRecord, Record, digest
from foxspec.pipeline.stages import VERSIONS
from foxspec.products.atomic import PARTIAL_SUFFIX, write_text
from foxspec.products.velocities import EXPORT_NAMES

_CALIBRATION_FILES = {"master_bias": "bias", "trace": "traces", "master_flat": "flat", "wavelength": "wavelengths"}


def tracked_since(layout: Layout, begin: bool) -> float:
    """The time since which this working directory's Snakemake has seen every job in the results folder.

    It keeps its memory in .snakemake, and takes a file that it does not remember for current, whatever made it.
    """
    marks = Path(".snakemake", "foxspec", digest(str(layout.out))), layout.work / "tracked"
    if not all(mark.is_file() for mark in marks) or marks[0].read_text() != marks[1].read_text():
        if not begin:
            return math.inf
        token = uuid.uuid4().hex
        for mark in marks:
            write_text(mark, token)
    return marks[1].stat().st_mtime


def outdated(plan: Plan, planner: Planner, since: float) -> Iterator[Path]:
    """The records of the jobs that must run again, for a reason that is in no rule."""
    layout, out = planner.layout, os.fspath(planner.layout.out)
    for (rule, key), record in planner.records.items():
        if isinstance(record, FetchRecord):
            again = any(
                dataset not in planner.learnt.withheld if problem.status in WITHHELD else problem.status != "skipped"
                for dataset, problem in record.problems.items()
            )
        else:
            again = not all(os.path.exists(f"{out}/{path}") for path in record.products)  # noqa: PTH110 - for speed
        if (
            again
            or (rule == "tables" and record.failed)
            or (record.written < since and _differs(record, rule, key, plan, planner))
        ):
            yield layout.record(rule, key)
    for rule, key, product in _main_products(plan, layout):  # as format 1 left them, or with a record lost
        if (rule, key) not in planner.records and product.exists():
            yield layout.record(rule, key)


def forget_purged(planner: Planner) -> None:
    """A fetch job's folder stands for files in the cache. Without it, Snakemake fetches them again only at need."""
    cache = os.fspath(Cache(planner.settings.archive).root)
    for (rule, key), record in planner.records.items():
        if isinstance(record, FetchRecord) and not all(os.path.exists(f"{cache}/{file}") for file in record.cached):  # noqa: PTH110
            shutil.rmtree(planner.layout.fetched(rule, key), ignore_errors=True)


def remove_leftovers(plan: Plan, planner: Planner) -> None:
    """Of killed runs, of format 1's bookkeeping, and of jobs that have left the plan."""
    layout = planner.layout
    for folder, _, names in os.walk(layout.out):
        for name in (name for name in names if name.startswith(".") and name.endswith(PARTIAL_SUFFIX)):
            Path(folder, name).unlink(missing_ok=True)
    keys = {ALL, *plan.calibrations, *plan.batches, *plan.targets, *plan.nights}
    for rule, key in list(planner.records):
        if not {key, key.partition(",")[0]} & keys:
            del planner.records[rule, key]
            layout.record(rule, key).unlink()
    for folder in ("jobs", "done", "snr"):
        shutil.rmtree(layout.work / folder, ignore_errors=True)
    for fetched in layout.work.glob("raw/*/*"):
        if fetched.name not in keys:
            shutil.rmtree(fetched)


def retire_unasked(plan: Plan, dropped_exports: Collection[str] = ()) -> list[Path]:
    """Move aside what has left the plan, and what was made on request from results that have changed since."""
    layout = Layout(plan.settings.out)
    for kind, keys in (("nights", plan.nights), ("frames", plan.nights), ("stars", plan.targets)):
        for page in _files(layout.report / kind):
            if (page.stem if kind == "stars" else page.name[:10]) not in keys:
                shutil.rmtree(page) if page.is_dir() else page.unlink()
    unasked = [*_unplanned(plan, layout), *_overtaken(plan, layout, dropped_exports)]
    unasked += misjudged(layout, plan.batches)
    for path in unasked:
        layout.retire(path)
    return [*unasked, *_retire_lists(plan, layout, dropped_exports)]


def _differs(record: Record, rule: str, key: str, plan: Plan, planner: Planner) -> bool:
    given = record.given
    return not isinstance(record, FetchRecord) and (
        given.version != VERSIONS.get(rule)
        or given.settings != planner.declared.pick(given.settings)
        or given.plan != plan.digest_of(key.partition(",")[0])
    )


def _main_products(plan: Plan, layout: Layout) -> Iterator[tuple[str, str, Path]]:
    for folder in layout.work.glob("raw/*/*"):
        yield folder.parent.name, folder.name, folder
    for key in plan.calibrations:
        for rule, name in _CALIBRATION_FILES.items():
            yield rule, key, layout.out / f"calibrations/{key}/{name}.fits"
    for key in plan.batches:
        yield "extract", key, layout.snr_part(key)
    for key in plan.targets:
        yield "rv_inputs", key, layout.rv(key) / "inputs.csv"
        yield "velocities", key, layout.rv(key) / "rv.csv"
    yield "tables", ALL, layout.table("frames")


def _unplanned(plan: Plan, layout: Layout) -> Iterator[Path]:
    for night in _files(layout.out / "spectra"):
        names = os.listdir(night) if night.is_dir() else []  # noqa: PTH208 - for speed
        ours = (name for name in names if name.endswith(("_fox_A.fits", "_fox_B.fits")))
        yield from (night / name for name in ours if not plan.row_of_file(night.name, name))
    for key in _files(layout.out / "calibrations"):
        if key.is_dir() and key.name not in plan.calibrations:
            yield key
        elif key.is_dir() and not plan.has_lamps(key.name):
            yield from key.glob("wavelengths.fits")
    for parent in ("rv", "compare"):
        yield from (star for star in _files(layout.out / parent) if star.is_dir() and star.name not in plan.targets)


def _overtaken(plan: Plan, layout: Layout, dropped: Collection[str]) -> Iterator[Path]:
    def is_stale(path: Path, kind: str, source: Path) -> bool:
        if kind in plan.settings.exports or not path.exists():
            return False  # Snakemake keeps it current
        return kind in dropped or (source.exists() and path.stat().st_mtime_ns < source.stat().st_mtime_ns)

    for kind in _files(layout.out / "exports"):
        for path in kind.glob("????-??-??/*.fits") if kind.name != LINKS else ():
            row = plan.row_of_file(path.parent.name, path.name)
            if not row or is_stale(path, kind.name, layout.record("extract", row.batch)):
                yield path
    for star in plan.targets:
        source = layout.record("velocities", star)
        for name, file in EXPORT_NAMES.items():
            if is_stale(layout.rv(star) / file, name, source):
                yield layout.rv(star) / file
        if not plan.is_compared(star) and is_stale(layout.comparison(star) / "summary.csv", "", source):
            yield layout.comparison(star)


def _retire_lists(plan: Plan, layout: Layout, dropped: Collection[str]) -> Iterator[Path]:
    """A star's list of e2ds files goes with its star, with any file on it, and with the velocities that chose them."""
    for listing in list(layout.export("e2ds").glob("*.lis")):
        source, files = layout.record("velocities", listing.stem), listing.read_text().split()
        overtaken = source.exists() and listing.stat().st_mtime_ns < source.stat().st_mtime_ns
        whole = all((layout.out / file).exists() for file in files)
        if listing.stem not in plan.targets or "e2ds" in dropped or overtaken or not whole:
            layout.retire(listing)
            yield listing
    for links in _files(layout.export(LINKS)):
        if not (layout.export("e2ds") / f"{links.name}.lis").exists():
            remove_links(links)


def _files(folder: Path) -> list[Path]:
    return list(folder.iterdir()) if folder.is_dir() else []
