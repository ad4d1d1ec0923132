"""Where a likelihood's inputs come from in a Cobaya model."""

import inspect
import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from ..errors import InputError


def inputs_of(component: Any) -> set[str]:
    """The parameters that a component receives, from `params` or from another component."""
    return {*component.input_params, *component.input_params_extra}


def depends_on(component: Any, name: str, model: Any) -> bool:
    """Whether a component receives a parameter, or a function of it."""
    needs = model.parameterization.input_dependencies
    return any(name == taken or name in needs.get(taken, ()) for taken in inputs_of(component))


def names_in(model: Any) -> list[str]:
    """The inputs of a model's components, and what its theories can compute."""
    offered = (name for theory in model.theory.values() for name in theory.get_can_provide_params())
    return list(dict.fromkeys([*model.input_params, *offered]))


def computer_of(name: str, model: Any) -> Any:
    """The component that can compute a parameter, if any does other than by taking it as its input."""
    for component in model.components:
        offered = {*component.get_can_provide_params(), *component.output_params}
        offered.update(component.get_can_provide(), component.get_can_provide_methods())
        if name in offered and name not in component.input_params:
            return component
    return None


def check_sources(likelihood: Any, names: Iterable[str], model: Any, unasked: Collection[str] = ()) -> None:
    """Refuse a model in which one of these has a value that the likelihood would silently not use.

    It takes those that are `unasked` from a Theory without being told to.
    """
    parameterization = model.parameterization
    for name in names:
        if name in likelihood.input_params_extra or name in read_from_chain(model):
            continue
        given = name in likelihood.input_params
        if computer := computer_of(name, model):
            mends = [f"remove {name} from params"] if given else []
            if name not in unasked:
                mends.append(f"put 'requires: [{name}]' in the block of {likelihood.get_name()}")
            raise InputError(
                f"{computer.get_name()} computes {name}, but "
                f"{'the value or prior in params' if given else 'its default'} would be used. "
                f"To use the computed one, {' and '.join(mends) or 'offer it in get_can_provide_params'}."
            )
        if not given and name in parameterization.dropped_param_set():
            raise InputError(
                f"{name} has 'drop: true', so its default would be used instead. Remove the drop."
            )
        if not given and name in parameterization.derived_params():
            raise InputError(
                f"{name} is 'derived', so its default would be used instead. Define it with 'value'."
            )
        if not given and name in parameterization.input_params():
            raise InputError(
                f"{name} is not in input_params, so its default would be used instead. Add it there."
            )


def has_other_use(name: str, model: Any, non_users: Collection[Any]) -> bool:
    """Whether a parameter is passed to any other component, or enters another parameter."""
    takers = (c for c in model.components if c not in non_users and c.get_name() != "one")
    return any(name in inputs_of(c) for c in takers) or any(
        name in needed for needed in model.parameterization.input_dependencies.values()
    )


def on_small_steps(names: Iterable[str], model: Any) -> Iterator[str]:
    """Warnings for those that are sampled on so small a scale that MCMC refuses their covariance."""
    priors = dict(zip(model.prior.params, model.prior.pdf))
    for name in names:
        if name in priors and np.ptp(priors[name].interval(0.68)) < 1e-3:
            yield (
                f"{name} is sampled directly. MCMC cannot learn steps so small: sample its log10, or a "
                "multiple of it that is near 1."
            )


def fixed_values(names: Iterable[str], model: Any) -> dict[str, Any]:
    """Those of these parameters that are constants, or functions of constants alone."""
    parameterization = model.parameterization
    known = {p: v for p, v in parameterization.constant_params().items() if p not in read_from_chain(model)}
    needs = parameterization.input_dependencies
    functions = set(parameterization.input_params()).intersection(needs) - set(
        parameterization.sampled_params()
    )
    # Each list holds indirect needs too, so a function comes after all that it needs.
    for name in sorted(functions - set(parameterization.constant_params()), key=lambda p: len(needs[p])):
        if needs[name] <= known.keys():
            known[name] = parameterization.get_input_func(name, **known)
    return {name: known[name] for name in names if name in known}


def read_from_chain(model: Any) -> list[str]:
    """A chain's derived parameters. `post` makes each a constant NaN, and adds the likelihood `one`."""
    constants = model.parameterization.constant_params() if "one" in model.likelihood else {}
    return [name for name, value in constants.items() if isinstance(value, float) and math.isnan(value)]


def callers(module: str) -> Iterator[dict[str, Any]]:
    """The variables of a Cobaya module's running functions: a component is not told who calls it."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith(f"cobaya.{module}"):
            yield frame.f_locals
