"""docs/python.md lists every public name, and the library's arguments and methods."""

import inspect
import re

import pytest
import yaml
from helpers import ROOT

import veltropy_cobaya

CODE = re.findall(
    r"`([^`]+)`", re.sub(r"(?s)```.*?```", "", (ROOT / "docs/python.md").read_text(encoding="utf-8"))
)


def assert_listed(name, thing=None):
    arguments = set(inspect.signature(thing).parameters) - {"self"} if callable(thing) else set()
    entries = [set(re.findall(r"\w+", code)) for code in CODE if re.match(rf"(\w+\.)?{name}\b", code)]
    assert any(arguments <= words for words in entries), f"Add {name} to docs/python.md, with {arguments}"


@pytest.mark.parametrize("name", veltropy_cobaya.__all__)
def test_the_reference_page_lists(name):
    thing = getattr(veltropy_cobaya, name)
    if ".plugins." in thing.__module__ or thing is veltropy_cobaya.InputError:
        return assert_listed(name)
    assert_listed(name, thing)
    for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
        if not member.startswith("_"):
            assert_listed(member, value)


@pytest.mark.parametrize("name", veltropy_cobaya.__all__)
def test_help_describes_every_argument(name):
    thing = getattr(veltropy_cobaya, name)
    if ".plugins." in thing.__module__:  # whose arguments are Cobaya's, and whose options are ours
        options = yaml.safe_load((ROOT / f"veltropy_cobaya/plugins/{name}.yaml").read_text(encoding="utf-8"))
        for option in options.keys() - {
            "params",
            "speed",
            "checksums",
            "sampler_type",
            "version",
            "stop_at_error",
        }:
            assert f"{option}:" in thing.__doc__
    elif thing is not veltropy_cobaya.InputError:
        members = inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else []
        for function in [thing, *(f for member, f in members if member == "__call__" or member[0] != "_")]:
            for argument in set(inspect.signature(function).parameters) - {"self"}:
                assert re.search(rf"(?m)^ +{argument}: ", function.__doc__), (function, argument)
