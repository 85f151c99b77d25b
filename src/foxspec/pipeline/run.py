"""One run on a results folder: its lock, its plan, and what is seen to before and after the jobs."""

import errno
import fcntl
from pathlib import Path
from typing import IO

from foxspec.archive.cache import Cache
from foxspec.errors import FoxspecError
from foxspec.pipeline import upkeep
from foxspec.pipeline.exported import misjudged
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning.checks import check_source, check_user_files
from foxspec.pipeline.planning.plan import saved_settings
from foxspec.pipeline.planning.planner import Planner
from foxspec.products.velocities import EXPORT_NAMES
from foxspec.settings.root import Settings


class Run:
    """Unless `for_real`, it only looks: for a dry run, a graph or a report."""

    def __init__(self, settings: Settings, for_real: bool) -> None:
        check_source(settings)
        self.layout, self.for_real = Layout(settings.out), for_real
        self._lock = lock(self.layout) if for_real else None  # held for as long as the run lives
        self.planner = Planner(settings, for_real)
        check_user_files(settings)
        self.plan = self.planner.plan()
        if for_real:
            self.layout.memory("outage").unlink(missing_ok=True)
            self._check_login()

    def begin(self, tracked_since: float) -> list[Path]:
        """Returns the files that must be made again although Snakemake would not know it."""
        upkeep.forget_purged(self.planner)
        retired = []
        if self.for_real:
            before = saved_settings(self.layout).exports if (self.layout.plan / "settings.json").exists() else ()
            retired = upkeep.retire_unasked(self.plan, set(before) - set(self.plan.settings.exports))
            upkeep.remove_leftovers(self.plan, self.planner)
            self.plan.save()
        return [*retired, *upkeep.outdated(self.plan, self.planner, tracked_since)]

    def end(self) -> bool:
        """Plan again with what the jobs have learnt. Returns whether that differs, so that there is more to do."""
        rejudged = any(misjudged(self.layout, self.plan.batches))
        upkeep.retire_unasked(self.plan)
        before, self.plan = self.plan, self.planner.plan()
        exports_spectra = bool(set(before.settings.exports) - set(EXPORT_NAMES))
        moved = before.science["astrometry"].tolist() != self.plan.science["astrometry"].tolist()
        return rejudged or self.plan.digest != before.digest or (moved and exports_spectra)

    def lost_frames(self) -> set[str]:
        """The science frames that could not be fetched or extracted, and are not about to be tried anew."""
        lost = set(self.planner.learnt.withheld)
        for (rule, batch), record in self.planner.records.items():
            if rule == "extract" and record.refused:
                now = self.planner.declared.judges, self.plan.digest_of(batch)
                lost.update(record.refused if (record.given.judges, record.given.plan) == now else ())
        return lost

    def _check_login(self) -> None:
        """Or a wrong password would be tried once for every night."""
        plan, archive = self.plan, self.plan.settings.archive
        new = set(plan.science["frame"]) - self.planner.learnt.headers.keys()
        if not plan.settings.raw and archive.login and not all(map(Cache(archive).raw, new)):
            from foxspec.archive.client import Archive  # astroquery takes a second to import

            Archive(archive).log_in()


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
