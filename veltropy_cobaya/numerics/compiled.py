"""The ways in which a function is compiled: an `entry` is called from Python, and the rest from entries."""

import gc
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler
from numba.extending import overload

from .cache import cached

Function = TypeVar("Function", bound=Callable[..., Any])


class _EntryCompiler(Compiler):
    """Pauses the garbage collector, which would take a tenth of the compilation and find next to nothing."""

    def compile_extra(self, function: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class _KernelCompiler(Compiler):
    """Leaves optimisation and machine code to the `entry` that a kernel ends up in.

    numba would do both at every level of calls, for all that lies below. It has no option for this, and these
    private names save a quarter of the first start. tests/test_private_names.py guards them.
    """

    optimises = False

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        finalize = library._finalize_final_module

        def finalize_without_machine_code() -> None:
            library._finalized = True
            library._get_module_for_linking()  # the copy that callers link to
            for defined in library.get_defined_functions():
                defined.linkage = "available_externally"
            finalize()

        if not self.optimises:
            library._optimize_final_module = lambda: None
        library._finalize_final_module = finalize_without_machine_code
        return super().compile_extra(function)


class _LoopCompiler(_KernelCompiler):
    """An inner loop vectorises better if it is optimised before it is inlined."""

    optimises = True


# No fastmath as a whole: infinities carry meaning here.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_ALLOCATING = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _KernelCompiler}
# _nrt is private to numba. Not counting references saves an eighth of the first start, and a fifth of a
# point.
_KERNEL = _ALLOCATING | {"_nrt": False}


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk with all that it calls."""
    return cached(numba.njit(**_OPTIONS, pipeline_class=_EntryCompiler), function)


def allocating(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that makes arrays."""
    return numba.njit(**_ALLOCATING)(function)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that makes no array, so counts no references."""
    return numba.njit(**_KERNEL)(function)


def inlined(function: Function) -> Function:
    """Compile a kernel into its callers, whose loops can then vectorise."""
    return numba.njit(**_KERNEL, forceinline=True)(function)


def reordering(function: Function) -> Function:
    """Compile an inlined kernel whose sums may be taken in whichever order vectorises."""
    options = _KERNEL | {"fastmath": {"contract", "reassoc"}, "pipeline_class": _LoopCompiler}
    return numba.njit(**options, forceinline=True)(function)


def by_first_type(kernels: Mapping[type, Any]) -> Callable[[Function], Function]:
    """Make a function stand for whichever of these kernels takes the class of its first argument.

    That argument is a named tuple. The choice is made in compiling, so the others are never compiled.
    """

    def declare(function: Function) -> Function:
        @overload(function, jit_options=_KERNEL | {"forceinline": True}, strict=False)
        @wraps(function)
        def choose(*types: Any) -> Any:
            return kernels[types[0].instance_class].py_func

        return function

    return declare


def specialised(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """An `entry` compiled for the types of these arguments, which it then takes on trust at every call.

    That saves a tenth of a point's time. Any real number serves for a float.
    """
    return function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]
