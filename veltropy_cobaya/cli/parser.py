"""The list of commands. Each module declares its arguments, and imports what is slow only when it runs."""

import argparse
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from .arguments import examples

COMMANDS = ("experiments", "triangle", "halo", "limit", "map", "spectrum", "mock")


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new option.
        super().__init__(**options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A range of masses may be one mass. With nargs="+", it would swallow an experiment that follows."""
        words = list(args or ())
        if self.get_default("mass_is_a_range"):
            words = [
                part
                for word in words
                for part in (word.split("=", 1) if word.startswith("--mass=") else [word])
            ]
            for n in reversed(range(len(words) - 1)):
                if words[n] == "--mass" and not _is_number("".join(words[n + 2 : n + 3])):
                    words.insert(n + 1, words[n + 1])
        return super().parse_known_args(words if args else args, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"veltropy: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="veltropy",
        description="Direct-detection limits and plots, with the halo marginalised.",
        epilog=examples("experiments", "limit xenon1t_2018 --beta inf 10 1", "triangle chains/xenon_relax"),
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name in COMMANDS:
        module = import_module(f"{__package__}.{name}")
        module.declare(commands)
        commands.choices[name].set_defaults(run=module.run)
    return parser
