"""The entry point of every rule: run_job.py JOB_FILE THREADS runs foxspec.pipeline.stages.<the job's stage>.

foxspec is on no package index, so a rule's conda environment cannot hold it. It is loaded from beside this
script, and alone: putting its parent on the path would let in the packages of another environment too.
"""

import importlib.util
import os
import sys
from pathlib import Path

root = Path(__file__).resolve().parents[1]
package = root.parent if root.name == "bundled" and not (root / "src").is_dir() else root / "src" / "foxspec"
spec = importlib.util.spec_from_file_location("foxspec", package / "__init__.py")
assert spec and spec.loader
sys.modules["foxspec"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["foxspec"])

status = importlib.import_module("foxspec.pipeline.execute").main(*sys.argv[1:])
sys.stdout.flush()
os._exit(status)  # every product is closed; taking Numba and astropy apart would add half a second to each job
