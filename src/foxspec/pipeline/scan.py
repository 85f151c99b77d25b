"""Finding the files in a folder, without opening any."""

import os
import stat
from pathlib import Path
from typing import Any

from foxspec.errors import FoxspecError

MAX_FILES = 1_000_000
_NOT_DATA = {".snakemake", ".git", ".downloading"}

# [path, bytes, modification time in ns]: if these are unchanged, so is the file. The size is -1 if it is unreadable.
Identity = list[Any]


def identity(path: Path | str) -> Identity:
    try:
        status = Path(path).stat()
    except OSError:
        return [str(path), -1, 0]
    readable = stat.S_ISREG(status.st_mode) and os.access(path, os.R_OK)
    return [str(path), status.st_size if readable else -1, status.st_mtime_ns]


def scan(folder: Path, leave_out: Path) -> list[Identity]:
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
    return [identity(path) for path in sorted(paths)]
