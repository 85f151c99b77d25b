"""radvel.txt PERIOD: fit a circular orbit, with a zero point for each `tel`."""

import json
import sys

import pandas as pd
import radvel
from radvel.fitting import maxlike_fitting

data = pd.read_csv(sys.argv[1], sep=" ")
params = radvel.Parameters(1, basis="per tc secosw sesinw k")
fixed = {"per1": float(sys.argv[2]), "secosw1": 0.0, "sesinw1": 0.0, "dvdt": 0.0, "curv": 0.0}
for name, value in (fixed | {"tc1": data["time"].mean(), "k1": 5.0}).items():
    params[name] = radvel.Parameter(value=value, vary=name not in fixed)
for tel in set(data["tel"]):
    params[f"gamma_{tel}"], params[f"jit_{tel}"] = radvel.Parameter(value=0.0), radvel.Parameter(value=0.0, vary=False)
model = radvel.RVModel(params, time_base=data["time"].mean())
parts = [
    radvel.likelihood.RVLikelihood(model, rows["time"], rows["mnvel"], rows["errvel"], suffix=f"_{tel}")
    for tel, rows in data.groupby("tel")
]
fitted = maxlike_fitting(radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts)), verbose=False)
print(json.dumps({"k": abs(fitted.params["k1"].value), "rows": len(data)}))
