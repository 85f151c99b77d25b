"""What happens before Snakemake looks at any file: see what frames there are now, and write the first jobs."""

import errno
import fcntl
import os
from pathlib import Path
from typing import IO, Any

from foxspec.errors import FoxspecError
from foxspec.inputs.text import MAX_FILE_BYTES
from foxspec.pipeline.history import condemned_frames, reopen_unfinished
from foxspec.pipeline.jobs import STAGES, digest, file_digest, read_json, stage_content, write_job
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.scan import scan
from foxspec.products.atomic import PARTIAL_SUFFIX
from foxspec.resources import HARPS_FILE, TELLURIC_LIST
from foxspec.settings.root import Settings


def resolved(settings: Settings) -> Settings:
    """With its input paths made absolute, so that they mean the same in any job and from any folder."""

    def absolute(section: Any) -> Any:
        paths = {name: value.absolute() for name, value in section if isinstance(value, Path) and name != "out"}
        inner = {name: absolute(value) for name, value in section if hasattr(value, "model_copy")}
        return section.model_copy(update=paths | inner)

    if set("{}") & set(str(settings.out)):
        raise FoxspecError(f"{settings.out}: Snakemake cannot write to a path with braces in it")
    return absolute(settings)


def needs_vizier(settings: Settings) -> bool:
    return settings.wavelength.source == "thar" and settings.wavelength.line_list is None


def check_source(settings: Settings) -> None:
    archive = settings.archive
    selects = settings.targets or archive.programmes or archive.frames or (archive.start and archive.end)
    if not (settings.raw or settings.frame_list or selects):
        raise FoxspecError(
            "no frames were named: give a folder (--raw, or `raw` in the config), or `targets` to find in the archive"
        )
    if settings.raw and not settings.raw.is_dir():
        raise FoxspecError(f"{settings.raw}: no such folder")
    if settings.raw and settings.out.resolve().is_relative_to(settings.raw.resolve()):
        raise FoxspecError(f"{settings.out}: the results would be inside the raw folder, which is never written to")
    if settings.frame_list and settings.frame_list.resolve() == Layout(settings.out).table("frame_list").resolve():
        raise FoxspecError(f"{settings.frame_list}: this run would write over it; pin a copy")
    if settings.wavelength.source == "drs" and not (settings.drs or (archive.fetch_drs and not settings.raw)):
        raise FoxspecError("wavelength.source is drs: name a folder of e2ds files with `drs`, or set archive.fetch_drs")


def lock(layout: Layout) -> IO[str]:
    """Keep other runs out while the returned file is open. Unlike Snakemake's lock, it ends with a killed run."""
    layout.work.mkdir(parents=True, exist_ok=True)
    file = (layout.work / "lock").open("w")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error is a file system without locks
        if error.errno in (errno.EAGAIN, errno.EACCES):
            file.close()
            raise FoxspecError(f"{layout.out}: another run is writing there") from None
    return file


def prepare(settings: Settings, again: bool = False) -> bool:
    """Returns whether the inventory must be redone. `again` is for a further pass, which asks the archive nothing."""
    layout = Layout(settings.out)
    files = _user_files(settings)
    versions = {name: stage.version for name, stage in STAGES.items()}
    # A frame that was found unusable gets another chance when anything that judged it changes.
    judges = ("master_flat", "wavelength", "trace")
    context = digest([files | {"mask": None}, [stage_content(stage, settings) for stage in judges]])
    content: dict[str, Any] = {
        "files": files,
        "versions": versions,
        "context": context,
        "condemned": condemned_frames(layout, context),
    }
    content["drs"] = [file for file in scan(settings.drs, layout.out) if _is_drs(file[0])] if settings.drs else []
    if settings.raw:
        content["raw"] = scan(settings.raw, layout.out)
    if settings.frame_list or not settings.raw:
        from foxspec.pipeline.listing import listed_content  # astropy and astroquery take a second to import

        content |= listed_content(settings, layout, content["condemned"], again)
    if needs_vizier(settings):
        write_job(layout.job("line_list"), stage_content("line_list", settings))
    if not again:
        for partial in layout.out.rglob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink(missing_ok=True)
        reopen_unfinished(layout)
    content |= stage_content("inventory", settings)
    if read_json(layout.job("inventory"), {}).get("content", {}).get("files") != files:
        from foxspec.pipeline.checks import check_user_files

        check_user_files(settings)
    return write_job(layout.job("inventory"), content)


def _is_drs(path: str) -> bool:
    return path.removesuffix(".gz").removesuffix(".Z").endswith(("e2ds_A.fits", ".tar")) and "/._" not in path


def _user_files(settings: Settings) -> dict[str, str | None]:
    paths = {
        "instrument": settings.instrument or HARPS_FILE,
        "line_list": settings.wavelength.line_list,
        "bad_pixel_map": settings.calibration.bad_pixel_map,
        "mask": settings.velocity.telluric_mask or TELLURIC_LIST,
    }
    for path in filter(None, paths.values()):
        if not path.is_file() or not os.access(path, os.R_OK):
            raise FoxspecError(f"{path}: no such file, or it cannot be read")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise FoxspecError(f"{path}: too large: the limit is {MAX_FILE_BYTES // 10**6} MB")
    return {name: file_digest(path) for name, path in paths.items()}
