"""Running a command and taking its times."""

import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
WORK = ROOT / "build" / "bench"
sys.path.insert(0, str(ROOT))  # for tests.support


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    wall_s: float
    peak_mb: float


def measure(*command: object, cwd: Path = WORK, env: dict[str, str] | None = None) -> Usage:
    """CPU time is that of the command and all that it starts."""
    start = time.perf_counter()
    with (WORK / "last.log").open("w") as log:
        arguments = list(map(str, command))
        process = subprocess.Popen(
            arguments, cwd=cwd, stdout=subprocess.DEVNULL, stderr=log, env=os.environ | (env or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    if status:
        sys.exit(f"{' '.join(arguments)} failed:\n{(WORK / 'last.log').read_text()[-3000:]}")
    return Usage(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e3)


def foxspec(*arguments: object, cwd: Path = WORK, env: dict[str, str] | None = None) -> Usage:
    return measure(sys.executable, "-m", "foxspec", *arguments, cwd=cwd, env=env)


def job_usage(out: Path) -> dict[str, tuple[float, float]]:
    """By stage, the CPU seconds and megabytes of its most costly job, from the logs."""
    usage: dict[str, tuple[float, float]] = {}
    for log in sorted(out.glob("logs/*/*.log")):
        cpu_s, peak_mb = map(float, re.findall(r"used ([\d.]+) s of CPU and (\d+) MB", log.read_text())[-1])
        before = usage.get(log.parent.name, (0, 0))
        usage[log.parent.name] = max(before[0], cpu_s), max(before[1], peak_mb)
    return usage


def show(label: str, value: float, unit: str, sign: str, target: float) -> None:
    met = value <= target if sign == "≤" else value >= target
    print(f"{'ok  ' if met else 'MISS'} {label:<62} {value:8.2f} {unit:<3} (target {sign} {target:g})", flush=True)
