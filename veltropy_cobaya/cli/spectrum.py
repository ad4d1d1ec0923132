"""`veltropy spectrum`."""

from argparse import Namespace
from pathlib import Path

from ..errors import InputError, log
from .arguments import Commands, add_command, add_experiments, add_model, add_point, writable, write_csv

_ROWS_PRINTED = 40


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "spectrum",
        "Draw a model over an experiment's data and background, beside its recoil spectrum.",
        "spectrum cdms_si_2013 --mass 8.5 --sigma 1.8e-41",
        "spectrum lz_2024_binned --mass 40 --sigma 5e-48 -o lz.png --csv bins.csv --rate-csv rate.csv",
        "spectrum xenon_projection argon_projection --interaction c11_s --sigma 1e-7",
    )
    parser.add_argument(
        "-o", "--output", "--plot", type=Path, default=Path("spectrum.pdf"), metavar="FILE",
        help="default: spectrum.pdf",
    )  # fmt: skip
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write each bin's count, background and signal"
    )
    parser.add_argument(
        "--rate-csv", type=Path, metavar="FILE", help="also write dR/dE, in events/(kg day keV)"
    )
    add_experiments(parser)
    add_point(parser)
    add_model(parser)


def run(arguments: Namespace) -> None:
    import numpy as np

    from ..inference.mock_data import prediction
    from ..library.wrapper import unwrap
    from ..plots.experiment_plots import draw_spectra
    from .shared_model import Model

    model = Model(arguments)
    writable(arguments.output, picture=True)
    for path in filter(None, (arguments.csv, arguments.rate_csv)):
        writable(path, picture=False)
        if len(model.experiments) > 1:
            raise InputError(f"{path} would hold the numbers of one experiment. Name just one.")
    w = model.events(arguments.mass, arguments.sigma)
    model.announce()
    for name in (experiment.name for experiment in model.experiments if experiment.effective_counts):
        log.warning(
            "The counts and backgrounds of %s are fitted to its likelihood: they are not events.", name
        )
    predictions = [prediction(unwrap(w), unwrap(model.halo), experiment) for experiment in model.experiments]
    title = ", ".join(filter(None, [model.label(arguments.mass, arguments.sigma), model.mix]))
    draw_spectra(model.experiments, predictions, title).savefig(arguments.output, dpi=150)

    tables = []
    for experiment, (signal, energies, rates) in zip(model.experiments, predictions):
        binned, edges = experiment.binned, experiment.binned.edges
        table = (
            {"bin": np.arange(len(signal)) + 1.0} if edges is None else {"low": edges[:-1], "high": edges[1:]}
        )
        tables.append(
            table | {"observed": binned.layout.counts, "background": binned.at({})[0], "signal": signal}
        )
        if arguments.csv:
            write_csv(arguments.csv, list(tables[0]), zip(*tables[0].values()))
        if arguments.rate_csv:
            write_csv(arguments.rate_csv, ["energy_kev", "events_per_kg_day_kev"], zip(energies, rates))

    # Last, since a closed pipe ends the command.
    for experiment, table in zip(model.experiments, tables):
        observed, background, signal = (table[key].sum() for key in ("observed", "background", "signal"))
        print(
            f"# {experiment.name}: {observed:.6g} observed, {background:.5g} background, {signal:.5g} signal"
        )
        if 1 < len(table["signal"]) <= _ROWS_PRINTED:
            print("".join(f"{key:>12}" for key in table))
            for row in zip(*table.values()):
                print("".join(f"{value:12.5g}" for value in row))
    print(f"Wrote {arguments.output}")
