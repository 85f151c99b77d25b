"""LEVEL2...: the standard's own checks; then barycentric wavelengths, flux and SUMMFLAG through its data model."""

import json
import sys

from rvdata.core.models.level2 import RV2
from rvdata.tests.regression.compliance import check_l2_compliance

found = []
for path in sys.argv[1:]:
    check_l2_compliance(path)
    level2 = RV2.from_fits(path)
    data, summary = level2.data, level2.headers["PRIMARY"]["SUMMFLAG"]
    wave, flux = data["TRACE1_WAVE"] * (1 + data["BARYCORR_Z"]), data["TRACE1_FLUX"] / data["TRACE1_BLAZE"]
    found.append({"spectrum": [wave.tolist(), flux.tolist()], "summary": summary})
print(json.dumps(found))
