"""The parameters that a block of the likelihood brings to a run."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from ..experiments.nuisances import Nuisance
from ..inputs.halo_option import ignored_parameters
from ..runs.block_options import Options
from ..runs.labels import upright

_FAR = 5  # standard deviations, beyond which a Gaussian's cut changes nothing


class _Shared(dict):
    """A default that gives way to, or serves, another component that only declares the parameter.

    Cobaya refuses defaults that differ, and a bare declaration is None.
    """

    def __ne__(self, other: object) -> bool:
        return other is not None and dict(self) != other


def default_params(stated: Mapping[str, Any], options: Options, required: Collection[str]) -> dict[str, Any]:
    """Priors only where they apply, those of the nuisances, and the signal counts, under the run's names."""
    params = {name: info for name, info in stated.items() if name not in ignored_parameters(options.halo)}
    uses = Counter(nuisance.name for nuisance in options.nuisances)
    for n in options.nuisances:
        latex = upright(n.name if uses[n.name] == 1 else n.parameter)
        params[n.parameter] = {"prior": _prior(n), "proposal": n.sd, "latex": latex}
    for name in options.signals:
        params[name] = {"derived": True, "min": 0, "latex": "N_" + upright(name.removeprefix("n_signal_"))}
    return {
        options.name(name): _Shared(info) if name in options.inputs.values() and info else info
        for name, info in params.items()
        if options.name(name) not in required
    }


def _prior(n: Nuisance) -> dict[str, Any]:
    gaussian = {"loc": n.mean, "scale": n.sd}
    if min(n.mean - n.lowest, n.highest - n.mean) >= _FAR * n.sd:
        return {"dist": "norm", **gaussian}
    # Cobaya takes no infinite end.
    low, high = max(n.lowest, n.mean - 2 * _FAR * n.sd), min(n.highest, n.mean + 2 * _FAR * n.sd)
    return {"dist": "truncnorm", **gaussian, "min": low, "max": high}
