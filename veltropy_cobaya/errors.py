"""How the package objects to its input."""

import logging

log = logging.getLogger("veltropy")


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the mend."""
