"""The public classes are thin wrappers, each around one object of `inference`."""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array

Inner = TypeVar("Inner")


class Wrapper(Generic[Inner]):
    """It takes all its settings when it is made, and refuses an assignment that would be ignored."""

    _inner: Inner

    def __setattr__(self, name: str, value: Any) -> None:
        kind = type(self)
        is_users_class = not kind.__module__.startswith(__name__.partition(".")[0])
        is_users_own = is_users_class and not isinstance(getattr(kind, name, None), property)
        if not (name.startswith("_") or is_users_own):
            raise AttributeError(
                f"Setting {name} would not change this {kind.__name__}. Make a new one with that value."
            )
        super().__setattr__(name, value)


def unwrap(wrapper: Wrapper[Inner]) -> Inner:
    """The object behind a public one. A public attribute for it would be a promise to users."""
    return wrapper._inner  # noqa: SLF001


def shaped_like(given: Array, values: ArrayLike) -> Any:
    """Flat results in the shape of the argument that they are for: a float if that was one number."""
    return np.reshape(values, given.shape) if given.ndim else float(np.ravel(values)[0])
