"""The Bayes factor between beta = 1 and the Maxwellian, under the priors of yaml/xenon_nested.yaml."""

import math
from pathlib import Path

from cobaya import run
from cobaya.yaml import yaml_load_file

evidence = {}
for beta in (1, math.inf):
    info = yaml_load_file(str(Path(__file__).parents[2] / "yaml/xenon_nested.yaml"))
    del info["params"]["log10_beta"]
    info["params"]["beta"] = beta
    info["sampler"]["veltropy_cobaya.Dynesty"]["seed"] = 1 if beta == 1 else 2
    evidence[beta] = run(info, output=False)[1].products()

relaxed, maxwellian = evidence.values()
error = math.hypot(relaxed["logZstd"], maxwellian["logZstd"])
print(f"ln B = {relaxed['logZ'] - maxwellian['logZ']:.3f} +/- {error:.3f}")
