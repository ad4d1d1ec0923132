"""The public Python classes and functions. They check their arguments, and leave the work to `inference`."""
