"""Finding the files in a folder, without opening any."""

import os
import stat
from pathlib import Path
from typing import NamedTuple

from foxspec.errors import FoxspecError

MAX_FILES = 1_000_000
_NOT_DATA = {".snakemake", ".git", ".downloading"}


class File(NamedTuple):
    """The same after its folder is moved, or copied with its times: some tools keep only their whole seconds."""

    name: str  # below the folder
    size: int  # -1 if it cannot be read
    mtime_s: int


def scan(folder: Path, leave_out: Path) -> list[File]:
    """Every file below `folder`, through symbolic links. A folder that is reached twice is read once."""
    if not folder.is_dir():
        raise FoxspecError(f"{folder}: no such folder")
    seen, paths = {os.path.realpath(leave_out)}, list[str]()
    for parent, children, names in os.walk(
        folder, onerror=lambda error: paths.append(error.filename), followlinks=True
    ):
        if (real := os.path.realpath(parent)) in seen:
            children.clear()
            continue
        seen.add(real)
        children[:] = sorted(set(children) - _NOT_DATA)
        paths.extend(f"{parent}/{name}" for name in names)
        if len(paths) > MAX_FILES:
            raise FoxspecError(f"{folder}: more than {MAX_FILES:,} files; name the folder that holds the frames")
    return [_file(path, path[len(str(folder)) :].lstrip("/")) for path in sorted(paths)]


def _file(path: str, name: str) -> File:
    try:
        status = os.stat(path)  # noqa: PTH116 - a Path for each would triple the time
    except OSError:
        return File(name, -1, 0)
    readable = stat.S_ISREG(status.st_mode) and os.access(path, os.R_OK)
    return File(name, status.st_size if readable else -1, int(status.st_mtime))
