"""The options that all Numba kernels share, and where their machine code is kept."""

import fcntl
import functools
import importlib.util
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from foxspec.settings.base import user_cache

_loaders: list[Callable[[], Callable[..., Any]]] = []


def kernel(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function at its first call, or load it from the cache.

    There is no fastmath, so results are the same bits on any processor. The GIL is released.
    The cache notices a change in the kernel's own file alone, so a kernel uses no constant or function of another.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        load = functools.cache(lambda: _load(function, signature))
        _loaders.append(load)
        return functools.wraps(function)(lambda *arguments: load()(*arguments))

    return decorate


def load_kernels() -> None:
    """Load every kernel of the modules imported so far, so that processes forked from this one need not."""
    for load in _loaders if can_compile() else ():
        load()


@functools.cache
def can_compile() -> bool:
    """The environments of jobs that touch no pixel have no Numba."""
    return importlib.util.find_spec("numba") is not None


def _load(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    import numba  # a third of a second, which jobs without kernels are spared

    folder = _cache_folder()
    with (folder / f"{function.__name__}.lock").open("w") as lock:
        # Of many jobs that start together, one compiles and the rest load its result.
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        return numba.njit(signature, cache=True, nogil=True, error_model="numpy")(function)


def _cache_folder() -> Path:
    """The first writable choice; never the install, which may be read-only."""
    for choice in map(Path, filter(None, (os.environ.get("NUMBA_CACHE_DIR"), str(user_cache() / "kernels")))):
        with suppress(OSError):
            choice.mkdir(parents=True, exist_ok=True)
            if os.access(choice, os.W_OK):
                return choice
    private = Path(tempfile.gettempdir(), f"foxspec-kernels-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    # Cached kernels are code, so a folder that another user made is not trusted.
    return private if private.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp())
