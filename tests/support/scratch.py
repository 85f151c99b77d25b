"""Watching the disk while a run works through the loopback archive."""

import os
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass


@dataclass
class Peak:
    size: int = 0  # bytes of raw frames and master flats
    downloads_at_first_spectrum: int | None = None


@contextmanager
def watched(project, archive):
    peak, stop, out = Peak(), threading.Event(), project.layout.out

    def sample():
        while not stop.wait(0.01):
            with suppress(FileNotFoundError):  # a file went while it was being counted
                roots = (out / "work" / "raw", project.folder / "cache")
                paths = [f"{folder}/{name}" for root in roots for folder, _, names in os.walk(root) for name in names]
                paths += out.glob("calibrations/*/flat.fits")
                peak.size = max(peak.size, sum(map(os.path.getsize, paths)))
            if peak.downloads_at_first_spectrum is None and any(out.glob("spectra/*/*.fits")):
                peak.downloads_at_first_spectrum = len(archive.downloads)

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield peak
    finally:
        stop.set()
        thread.join()
