"""rv.rdb: the velocities, and every later column as an indicator. kima goes by position."""

import json
import sys
from pathlib import Path

import kima

names = Path(sys.argv[1]).read_text().splitlines()[0].split()[3:]
data = kima.RVData(sys.argv[1], skip=2, indicators=["" if name == "ins_name" else name for name in names])
columns = {"t": data.t, "y": data.y, "sig": data.sig} | dict(zip(data.indicator_names, data.actind, strict=True))
print("\n" + json.dumps({name: list(values) for name, values in columns.items()}))
