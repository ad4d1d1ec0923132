"""How dark matter scatters off a nucleus. Each interaction is one `Interaction`, in a module of its own."""

from .effective import EFFECTIVE
from .interaction import Interaction
from .standard import STANDARD, WITH_ELECTRONS

__all__ = ["EFFECTIVE", "STANDARD", "WITH_ELECTRONS", "Interaction"]
