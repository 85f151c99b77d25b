"""What the Snakefile calls, so that plain `snakemake` does what `foxspec run` does."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from foxspec.cli.driver import DRIVEN
from foxspec.errors import FoxspecError
from foxspec.pipeline.history import planned_jobs
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.prepare import check_source, lock, prepare, resolved
from foxspec.pipeline.summary import summarise
from foxspec.settings.load import default_files, load_settings


class Run:
    def __init__(self, files: Sequence[Path] | None, overrides: Mapping[str, Any], is_main: bool) -> None:
        """`files` is None in a module, whose config is all in `overrides`. A cluster job's Snakemake is not main."""
        with _plain_errors():
            self.settings = resolved(load_settings([] if files is None else files or default_files(), overrides))
        self.layout = Layout(self.settings.out)
        self._in_charge = is_main and DRIVEN not in os.environ
        self._lock: IO[str] | None = None
        self._plan: tuple[int, dict[str, Any]] = (0, {})

    def prepare(self) -> None:
        if self._in_charge and self._lock is None:
            with _plain_errors():
                check_source(self.settings)
                self._lock = lock(self.layout)
                prepare(self.settings)

    def plan(self) -> dict[str, Any]:
        if (written := self.layout.record("inventory").stat().st_mtime_ns) != self._plan[0]:
            self._plan = written, planned_jobs(self.layout)
        return self._plan[1]

    def finish(self) -> None:
        if not self._in_charge:
            return
        lines, succeeded = summarise(self.layout)
        if prepare(self.settings, again=True):
            lines.append("Some frames turned out otherwise than planned. Run again to use the next best calibrations.")
        print(*lines, sep="\n", file=sys.stderr)
        if not succeeded:
            sys.exit(1)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    try:
        yield
    except FoxspecError as error:
        sys.exit(f"Error: {error}")
