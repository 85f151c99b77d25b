import os
import subprocess
import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_libraries_start_no_threads_of_their_own():
    program = (
        "import os; from foxspec.process import set_up_process; set_up_process(); import numpy, scipy.linalg;"
        "a = numpy.ones((500, 500)); scipy.linalg.lu(a @ a); print(len(os.listdir('/proc/self/task')))"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "8", "OMP_NUM_THREADS": "8"}
    assert (
        subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True).stdout == "1\n"
    )
