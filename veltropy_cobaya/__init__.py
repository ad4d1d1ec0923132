"""Direct-detection likelihoods, marginalised over the dark matter velocity distribution.

The names in ``__all__`` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import Any

__version__ = "1.2.0"

# Imported on first use: `veltropy --help` needs no numba, and the library needs no Cobaya.
_HOMES = {
    "DarkPhoton": "plugins.dark_photon",
    "DirectDetection": "plugins.direct_detection",
    "DirectDM": "plugins.direct_dm",
    "Dynesty": "plugins.nested",
    "HiggsPortal": "plugins.higgs_portal",
    "InvisibleHiggs": "plugins.higgs_portal",
    "EventsAtVelocity": "library.events_at_velocity",
    "MB": "library.distributions",
    "VelocityDistribution": "library.distributions",
    "Poisson": "library.treatments",
    "Relax": "library.treatments",
    "Shape": "library.treatments",
    "lz_units": "inference.couplings",
    "mock_experiment": "library.mock_experiment",
    "marginal_loglike": "library.marginal_loglike",
    "load_chain": "runs.chains",
    "InputError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
