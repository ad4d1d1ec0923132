"""`veltropy spectrum`."""

import math
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, log
from .arguments import (
    EXPOSURES,
    PARAMETERS,
    Commands,
    add_command,
    add_experiments,
    add_model,
    add_point,
    given,
    writable,
    write_csv,
)

if TYPE_CHECKING:
    from ..inference.default_halo import DefaultHalo
    from ..inference.signal_model import SignalModel

    Point = tuple[
        SignalModel, DefaultHalo, float, str, list[str]
    ]  # with its sigma, a title, and what to print

_ROWS_PRINTED = 40


def declare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "spectrum",
        "Draw a model over an experiment's data and background, beside its recoil spectrum.",
        "spectrum cdms_si_2013 --mass 8.5 --sigma 1.8e-41",
        "spectrum lz_2024_binned --mass 40 --sigma 5e-48 -o lz.png --csv bins.csv --rate-csv rate.csv",
        "spectrum xenon_projection argon_projection --interaction c11_s --sigma 1e-7",
        "spectrum cdms_si_2013 --mass 8 --fit",
        "spectrum --chain chains/discovery",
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
    fit = parser.add_mutually_exclusive_group()
    fit.add_argument("--fit", action="store_true", help="fit the signal and the nuisances at this --mass")
    fit.add_argument("--chain", metavar="ROOT", help="take the experiments and the best point from this run")
    parser.add_argument("--likelihood", metavar="NAME", help="that run's block, if it had several")
    add_experiments(parser)
    add_point(parser)
    add_model(parser)
    parser.set_defaults(get_default=parser.get_default)


def run(arguments: Namespace) -> None:
    import numpy as np

    from ..inference.mock_data import prediction
    from ..plots.experiment_plots import draw_spectra

    model, halo, sigma, title, remarks = (
        _from_chain(arguments) if arguments.chain else _from_arguments(arguments)
    )
    writable(arguments.output, picture=True)
    for path in filter(None, (arguments.csv, arguments.rate_csv)):
        writable(path, picture=False)
        if len(model.experiments) > 1:
            raise InputError(f"{path} would hold the numbers of one experiment. Name just one.")
    for name in (experiment.name for experiment in model.experiments if experiment.effective_counts):
        log.warning(
            "The counts and backgrounds of %s are fitted to its likelihood: they are not events.", name
        )
    predictions = [prediction(model, halo, experiment, sigma) for experiment in model.experiments]
    if arguments.fit or arguments.chain:
        predictions = [each.with_fitted_background(e) for each, e in zip(predictions, model.experiments)]
    draw_spectra(model.experiments, predictions, title).savefig(arguments.output, dpi=150)

    tables = []
    for experiment, (signal, background, energies, rates) in zip(model.experiments, predictions):
        binned, edges = experiment.binned, experiment.binned.edges
        table = (
            {"bin": np.arange(len(signal)) + 1.0} if edges is None else {"low": edges[:-1], "high": edges[1:]}
        )
        tables.append(table | {"observed": binned.layout.counts, "background": background, "signal": signal})
        if arguments.csv:
            write_csv(arguments.csv, list(tables[0]), zip(*tables[0].values()))
        if arguments.rate_csv:
            write_csv(arguments.rate_csv, ["energy_kev", "events_per_kg_day_kev"], zip(energies, rates))

    # Last, since a closed pipe ends the command.
    for remark in remarks:
        print("#", remark)
    for experiment, table in zip(model.experiments, tables):
        observed, background, signal = (table[key].sum() for key in ("observed", "background", "signal"))
        kind = "known background, any amount unknown" if experiment.layout.is_unknown.any() else "background"
        print(f"# {experiment.name}: {observed:.6g} observed, {background:.5g} {kind}, {signal:.5g} signal")
        if 1 < len(table["signal"]) <= _ROWS_PRINTED:
            print("".join(f"{key:>12}" for key in table))
            for row in zip(*table.values()):
                print("".join(f"{value:12.5g}" for value in row))
    print(f"Wrote {arguments.output}")


def _from_arguments(arguments: Namespace) -> "Point":
    from ..inference.mock_data import best_fit
    from ..library.wrapper import unwrap
    from .shared_model import Model, warn_of_idle

    warn_of_idle(given(arguments, ["likelihood"]), "--chain")
    if arguments.fit and arguments.sigma is not None:
        raise InputError("--fit finds the value of --sigma. Give only one of the two.")
    shared = Model(arguments)
    model = unwrap(shared.events(arguments.mass, shared.any_sigma if arguments.fit else arguments.sigma))
    halo, sigma, remarks = unwrap(shared.halo), model.couplings.size, []
    shared.announce()
    if arguments.fit:
        model, sigma, significance = best_fit(model, halo)
        found = (
            f"is {shared.in_units(sigma):.3e} for {shared.quantity}, with a local, asymptotic "
            f"significance of {significance:.3g} standard deviations"
        )
        remarks = [
            f"The best fit at {model.mass:g} GeV {found if sigma else 'has no signal'}.",
            *(f"{name} = {model.given[name]:.4g}" for name in model.nuisances),
        ]
    label = shared.label(model.mass, shared.in_units(sigma))
    return (
        model,
        halo,
        sigma,
        ", ".join(filter(None, ["Best fit" if arguments.fit else "", label, shared.mix, shared.mediator])),
        remarks,
    )


def _from_chain(arguments: Namespace) -> "Point":
    from ..inference.default_halo import DefaultHalo
    from ..inference.signal_model import SignalModel
    from ..plots.style import point_label
    from ..runs.chains import read_run
    from .halo import check_likelihood, choose_block

    for name in (
        "experiments",
        "mass",
        "sigma",
        "halo",
        "halo_frame",
        "interaction",
        "units",
        *PARAMETERS,
        *EXPOSURES,
    ):
        if getattr(arguments, name) != arguments.get_default(name):
            option = "the experiments" if name == "experiments" else "--" + name.replace("_", "-")
            raise InputError(f"--chain gives the experiments and the whole model. Leave out {option}.")
    chain = read_run(arguments.chain)
    block = choose_block(chain, arguments.likelihood)
    options, row = chain.blocks[block], int(chain.samples.loglikes.argmin())
    pipeline = options.pipeline()
    check_likelihood(chain, block, pipeline, [row])
    point = {
        name: float(column[row])
        for name, column in chain.points(options).items()
        if name in pipeline.parameters
    }
    remarks = [
        "The chain's point of highest posterior: "
        + ", ".join(f"{name} = {x:.4g}" for name, x in point.items())
    ]
    if point["beta"] < math.inf:
        log.warning(
            "The signal is drawn for the default halo. At beta = %.3g, other halos may fit better.",
            point["beta"],
        )
    shape = {name: x for name, x in point.items() if name in ("v0", "v_esc")}
    params = {name: x for name, x in point.items() if name not in ("m_chi", "beta", *shape)}
    model = SignalModel(point["m_chi"], pipeline.experiments, params)
    label = point_label(float(f"{model.mass:.3g}"), model.couplings.size, model.couplings.name)
    label += ", with other couplings" if len(model.couplings.at(1.0)) > 1 else ""
    return (
        model,
        DefaultHalo(options.halo, shape),
        model.couplings.size,
        f"Best point of the chain, {label}",
        remarks,
    )
