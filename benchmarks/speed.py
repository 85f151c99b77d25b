"""The cost of a frame and of a night through `foxspec run`, in units U: the CPU time of `gzip -dc` on one frame.

With PYREDUCE_PYTHON set to an interpreter that has pyreduce-astro, PyReduce reduces the same frames.
"""

import json
import os
import shutil
import statistics
from pathlib import Path

from frames import Night
from measuring import WORK, Usage, foxspec, job_usage, measure, show


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    night, out, units = Night(), WORK / "results", []
    print(f"Frames: {'replayed' if night.replayed else 'simulated'}; cores: {os.cpu_count()}", flush=True)
    jobs, processors = {}, sorted(os.sched_getaffinity(0))

    def run(raw: Path, target: str = "spectra", cores: int = 1) -> Usage:
        shutil.rmtree(out, ignore_errors=True)
        units.extend(measure("gzip", "-dc", night.kinds["science"][0]).cpu_s for _ in range(3))
        os.sched_setaffinity(0, processors[:cores])  # or gzip would borrow a second core
        usage = foxspec(
            "run", "--raw", raw, "--out", out, "--line-list", night.line_list, "--cores", cores, "--", target
        )
        os.sched_setaffinity(0, processors)
        spectra = len(list(out.glob("spectra/*/*_fox_B.fits")))
        assert target == "calibrations" or spectra == len(list(raw.glob("science*"))), "a frame was not reduced"
        jobs[raw.name, target, cores] = job_usage(out)
        print(
            f"  {raw.name}, {target}, {cores} cores: {usage.cpu_s:.1f} s of CPU, {usage.wall_s:.1f} s in all",
            flush=True,
        )
        return usage

    run(night.folder(1))  # compiles the kernels, once for all
    calibrations = run(night.folder(1), "calibrations").cpu_s
    without_wavelengths = calibrations - jobs["raw_1_5_Z", "calibrations", 1]["wavelength"][0]
    packed = {count: run(night.folder(count)) for count in (40, 200, 400)}
    two_cores = run(night.folder(200), cores=2)
    plain = {count: run(night.folder(count, compress=False)).cpu_s for count in (10, 110)}
    run(night.folder(400, flats=20), "all", cores=2)
    unit, plain_s = statistics.median(units), (plain[110] - plain[10]) / 100

    print(f"U = {unit:.3f} s")
    show("CPU for each further .fits.Z science frame", (packed[200].cpu_s - packed[40].cpu_s) / 160 / unit, "U", "≤", 3)
    show("the same, from plain .fits", plain_s / unit, "U", "≤", 2)
    show("one night's calibrations, with wavelengths and start-up", calibrations / unit, "U", "≤", 100)
    show("200 frames on 2 cores against 1", packed[200].wall_s / two_cores.wall_s, "×", "≥", 1.8)
    largest = jobs["raw_400_20_Z", "all", 2]
    show(
        "peak memory of any job, with 20 flats and 400 frames",
        max(mb for _, mb in largest.values()) / 1e3,
        "GB",
        "≤",
        1,
    )
    show("time a frame, at 400 frames over that at 40", packed[400].wall_s / 10 / packed[40].wall_s, "×", "≤", 1)
    extracting = {count: jobs[f"raw_{count}_5_Z", "spectra", 1]["extract"][0] / min(count, 50) for count in (40, 400)}
    print(f"In the slowest extraction job alone: {extracting[40]:.2f} s a frame at 40, {extracting[400]:.2f} s at 400")
    if python := os.environ.get("PYREDUCE_PYTHON"):
        script, times = Path(__file__).with_name("pyreduce_night.py"), WORK / "pyreduce.json"
        measure(python, script, night.folder(2, compress=False), WORK / "pyreduce", times)
        theirs = json.loads(times.read_text())
        print(f"PyReduce: {theirs['frame_s']:.1f} s a frame (fibre A), {theirs['calibrations_s']:.1f} s to calibrate")
        show("PyReduce's CPU for a plain frame, over ours", theirs["frame_s"] / plain_s, "×", "≥", 25)
        show(
            "PyReduce's calibrations over ours, without wavelengths",
            theirs["calibrations_s"] / without_wavelengths,
            "×",
            "≥",
            2.5,
        )
    print("The most costly job of each rule, with 20 flats and 400 frames:")
    for stage, (cpu_s, peak_mb) in largest.items():
        print(f"  {stage:<14} {cpu_s:6.1f} s {peak_mb:5.0f} MB")


if __name__ == "__main__":
    main()
