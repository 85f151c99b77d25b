import os
import subprocess
import sys

PROGRAM = "import numpy as n, foxspec; assert foxspec.fox(n.ones((5, 9)), n.ones((5, 9)), 1).spectrum[0] == 1"


def test_of_jobs_that_start_together_one_compiles_even_without_a_writable_home(tmp_path):
    (tmp_path / "home").touch()  # a file, so that not even root can make a folder in it
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / "home"),
        "TMPDIR": str(tmp_path),
        "NUMBA_DEBUG_CACHE": "1",
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    jobs = [
        subprocess.Popen([sys.executable, "-c", PROGRAM], env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(3)
    ]
    logs = "".join(job.communicate()[0] for job in jobs)
    assert [job.returncode for job in jobs] == [0, 0, 0]
    assert (logs.count("data saved"), logs.count("data loaded")) == (1, 2) and f"{tmp_path}/foxspec-kernels" in logs


def test_kernels_that_were_loaded_ahead_are_not_loaded_again():
    program = f"import foxspec.extraction.fox, foxspec.compiled as c; c.load_kernels(); print('AHEAD'); {PROGRAM}"
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    ahead, later = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).split("AHEAD")
    assert "fit_columns" in ahead and "fit_columns" not in later
