"""The one way a point travels: parameters -> halo -> events -> marginalisation -> ln L."""

from .coupling_checks import check_couplings, check_isotropic
from .pipeline import Nodes, Pipeline, events_function, parameters_of

__all__ = ["Nodes", "Pipeline", "check_couplings", "check_isotropic", "events_function", "parameters_of"]
