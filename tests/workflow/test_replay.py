"""A replayed night at full size: real headers, traces and spectra, judged by a scorer that shares no code with us."""

import subprocess
import sys

from tests.support.project import foxspec


def test_a_replayed_night_passes_the_score(real, tmp_path):
    tools, spectra = real.parent / "replay", sorted(real.glob("hd10180/*2010-10-18*e2ds_A.fits"))
    subprocess.run(
        [sys.executable, tools / "replay.py", tmp_path, *spectra, "--compress"], check=True, capture_output=True
    )
    run = foxspec("run", "--raw", "raw", "--line-list", real / "reference" / "lovis_pepe.csv", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    score = subprocess.run(
        [sys.executable, tools / "score.py", "truth", "results"], cwd=tmp_path, capture_output=True, text=True
    )
    assert score.returncode == 0 and "0 of 9 figures missed" in score.stdout, score.stdout
