"""PyReduce on a benchmark night, with its own HARPS defaults: pyreduce_night.py RAW OUT TIMES.json.

It runs in PyReduce's environment, and writes the CPU seconds of both chips together.
"""

import json
import shutil
import sys
import time
from pathlib import Path

from astropy.utils import iers
from pyreduce.pipeline import Pipeline

iers.conf.auto_download = False
iers.conf.auto_max_age = None


def cpu_s(raw: Path, out: Path, steps: tuple[str, ...]) -> float:
    start = time.process_time()
    for channel in ("BLUE", "RED"):
        folders = {"base_dir": "/", "input_dir": str(raw), "output_dir": str(out)}
        Pipeline.from_instrument("HARPS", None, channel=channel, steps=steps, **folders).run()
    return time.process_time() - start


if __name__ == "__main__":
    raw, out, times = (Path(argument).absolute() for argument in sys.argv[1:])
    shutil.rmtree(out, ignore_errors=True)
    calibrations_s = cpu_s(raw, out, ("bias", "flat", "trace", "scatter", "norm_flat"))
    science_s, frames = cpu_s(raw, out, ("science",)), len(list(raw.glob("science*")))
    assert len(list(out.rglob("*science*"))) == 2 * frames, "PyReduce did not extract every frame"
    times.write_text(json.dumps({"calibrations_s": calibrations_s, "frame_s": science_s / frames}))
