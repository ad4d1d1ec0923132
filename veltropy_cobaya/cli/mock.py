"""`veltropy mock`."""

from argparse import Namespace
from pathlib import Path

from ..errors import InputError
from .arguments import (
    EXPOSURES,
    Commands,
    add_command,
    add_experiments,
    add_model,
    add_point,
    given,
    writable,
)


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "mock",
        "Write an experiment file with a model's Poisson or Asimov counts.",
        "mock xenon_projection --mass 30 --sigma 1e-47 --seed 1 -o signal.yaml",
        "mock lz_2024_binned --exposure-tonne-years 15 --mass 100 --sigma 2e-48 --asimov -o lz.yaml",
        "mock my_detector.yaml --sigma 0 --seed 2 -o background_only.yaml",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: NAME.yaml")
    parser.add_argument("--force", action="store_true", help="overwrite that file")
    parser.add_argument("--name", help="of the new experiment (default: the old name with _mock)")
    counts = parser.add_mutually_exclusive_group()
    counts.add_argument("--seed", type=int, metavar="N", help="of the Poisson counts (default: a new one)")
    counts.add_argument("--asimov", action="store_true", help="give each bin its mean count instead")
    add_experiments(parser)
    add_point(parser)
    add_model(parser)


def run(arguments: Namespace) -> None:
    from ..experiments.account import summary
    from ..experiments.experiment import identifier
    from ..experiments.loading import load_experiments
    from ..library.mock_experiment import mock_experiment
    from .shared_model import Model

    if len(arguments.experiments) > 1:
        raise InputError("A mock is that of one experiment. Run the command for each, with its own --seed.")
    if exposure := given(arguments, EXPOSURES):  # its counts are about to be replaced, and need no warning
        arguments.experiments = [{"from": arguments.experiments[0], **exposure, "observed": "background"}]
        vars(arguments).update(dict.fromkeys(exposure))
    model = Model(arguments)
    name = arguments.name or f"{model.experiments[0].name}_mock"
    path = writable(arguments.output or Path(f"{identifier(name)}.yaml"), picture=False)
    if path.exists() and not arguments.force:
        raise InputError(f"{path} exists. Name another file with -o, or give --force to overwrite it.")
    no_signal = arguments.sigma == 0
    w = model.events(arguments.mass, 1e-46 if no_signal else arguments.sigma)
    model.announce()
    description = mock_experiment(
        w, model.halo, sigma=0 if no_signal else None, asimov=arguments.asimov, seed=arguments.seed,
        name=name, path=path, overwrite=arguments.force,
    )  # fmt: skip
    print(description["description"])
    print(f"Wrote {path}: {name} ({summary(load_experiments([path])[0])}).")
