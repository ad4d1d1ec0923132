"""A Cobaya sampler over dynesty."""

import math
import os
import re
import time
from pathlib import Path
from typing import Any

import dynesty
import numpy as np
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.conventions import Extension
from cobaya.log import LoggedError
from cobaya.sampler import Sampler
from tqdm import tqdm

from ..errors import is_number
from . import unit_cube
from .versions import NamedVersion

_CHECKPOINT = ".dynesty"


class Dynesty(NamedVersion, Sampler):
    r"""Nested sampling \cite{Skilling:2006gxv} with dynesty \cite{Speagle:2019ivv}.

    Attributes:
        nlive: the number of live points.
        dlogz: stop once the live points could add no more than this to logZ.
        maxcall: or stop after about this many likelihood calls.
        sample: dynesty's way to draw a point: auto, unif, rwalk, slice or rslice.
        seed: makes the run repeatable.
        checkpoint_every: the seconds between checkpoints.
        progress: whether to show a progress bar.
    """

    nlive: int
    dlogz: float
    maxcall: float
    sample: str
    checkpoint_every: float
    progress: bool
    sampler_type: str

    _at_resume_prefer_new = ["version", "dlogz", "maxcall", "seed", "checkpoint_every", "progress"]  # noqa: RUF012

    @classmethod
    def get_modified_defaults(cls, defaults: dict[str, Any], input_options: Any = None) -> dict[str, Any]:
        from .resuming import check_resumed_runs

        check_resumed_runs()  # a checkpoint knows its parameters by their order alone
        return defaults

    def initialize(self) -> None:
        fewest = 2 * self.model.prior.d() + 1
        for name, fine, mend in (
            (
                "nlive",
                is_number(self.nlive, fewest) and self.nlive % 1 == 0,
                f"a whole number from {fewest} up",
            ),
            ("dlogz", is_number(self.dlogz, 1e-300), "a positive number"),
            ("maxcall", is_number(self.maxcall, 1), "a number from 1 up, or .inf"),
            (
                "sample",
                self.sample in ("auto", "unif", "rwalk", "slice", "rslice"),
                "auto, unif, rwalk, slice or rslice",
            ),
            ("checkpoint_every", is_number(self.checkpoint_every, 0), "a number of seconds"),
            ("progress", isinstance(self.progress, bool), "true or false"),
            ("sampler_type", self.sampler_type == "nested", "nested"),
        ):
            if not fine:
                raise LoggedError(self.log, "%s is %r. Give %s.", name, getattr(self, name), mend)
        if not self.model.prior.d():
            raise LoggedError(
                self.log, "No parameter is sampled. Give one a prior, or use the sampler 'evaluate'."
            )
        self._root = os.path.join(self.output.folder, self.output.prefix) if self.output else None
        self._products: dict[str, Any] = {}

    def run(self) -> None:
        # A large batch saves messages, but its last points are drawn under an outdated bound on L.
        with unit_cube.serving(self.model, batch=int(self.nlive) // 8) as pool:
            if mpi.is_main_process():
                sampler = self._start(pool)
                self._explore(sampler)
                self._report(sampler)
        mpi.sync_processes()
        self._products = mpi.share_mpi(self._products)

    def _start(self, pool: unit_cube.Pool | None) -> Any:
        if self.output.is_resuming():
            try:
                return dynesty.NestedSampler.restore(f"{self._root}{_CHECKPOINT}", pool=pool)
            except Exception as error:  # unpickling has many kinds
                raise LoggedError(
                    self.log,
                    "Cannot resume from %s%s (%s). Use the dynesty that wrote it, which the .updated.yaml "
                    "names, and a NumPy as new as its; or start again with --force.",
                    *(self._root, _CHECKPOINT, error),
                ) from error
        return dynesty.NestedSampler(
            unit_cube.loglike,
            unit_cube.prior_transform,
            self.model.prior.d(),
            nlive=int(self.nlive),
            sample=self.sample,
            rstate=self.random_state,
            blob=True,
            pool=pool,
            use_pool={"prior_transform": False, "update_bound": False},
        )

    def _explore(self, sampler: Any) -> None:
        maxcall = None if math.isinf(self.maxcall) else int(self.maxcall)
        steps = sampler.sample(dlogz=self.dlogz, maxcall=maxcall, save_bounds=False, resume=True)
        saved = self._save(sampler)
        with tqdm(steps, "nested sampling", initial=sampler.it - 1, disable=not self.progress) as bar:
            for step in bar:
                if sampler.it % 50 == 0:
                    bar.set_postfix_str(
                        f"logZ {step.logz:.4g}, dlogz {step.delta_logz:.3g} > {self.dlogz:g}", False
                    )
                if time.monotonic() - saved >= self.checkpoint_every:
                    saved = self._save(sampler)
        # Before the live points are added, so that a finished run can go on to a stricter dlogz.
        self._save(sampler)
        if maxcall and sampler.ncall > maxcall:
            self.log.warning("maxcall may have cut the run short. Resume to go on until dlogz is reached.")

    def _save(self, sampler: Any) -> float:
        if self._root:
            sampler.save(self._root + _CHECKPOINT)  # by renaming, so a kill leaves the old one or the new
        return time.monotonic()

    def _report(self, sampler: Any) -> None:
        sampler.add_final_live(print_progress=False)
        results = sampler.results
        logZ, logZstd = float(results.logz[-1]), float(results.logzerr[-1])
        chain = SampleCollection(self.model, self.output, name="1", sample_type="nested")
        priors, likelihoods = len(self.model.prior), len(self.model.likelihood)
        for values, row, weight in zip(results.samples, results.blob, np.exp(results.logwt - logZ)):
            if weight > 1e-300:
                logpriors, loglikes, derived = (
                    row[:priors],
                    row[priors:][:likelihoods],
                    row[priors + likelihoods :],
                )
                chain.add(values, logpriors=logpriors, loglikes=loglikes, derived=derived, weight=weight)
        chain.out_update()
        if self._root:
            Path(self._root + Extension.evidence).write_text(f"logZ: {logZ:.6f}\nlogZstd: {logZstd:.6f}\n")
        self.log.info(
            "logZ = %.4f +/- %.4f (logZstd), after %d likelihood calls.", logZ, logZstd, sampler.ncall
        )
        self._products = {"sample": chain, "logZ": logZ, "logZstd": logZstd}

    def samples(self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False) -> Any:
        """The weighted chain.

        Args:
            combined: has no effect, since there is only ever one chain.
            skip_samples: is ignored with a warning, since a nested chain has no burn-in.
            to_getdist: whether to give GetDist's samples in place of Cobaya's.
        """
        if skip_samples:
            self.mpi_warning("A nested chain has no burn-in, so skip_samples is ignored.")
        chain = self._products.get("sample")
        return chain.to_getdist() if to_getdist and chain is not None else chain

    def products(self, **options: Any) -> dict[str, Any]:
        """`logZ`, its error `logZstd`, and the `sample`.

        Args:
            options: those of `samples`.
        """
        return self._products | {"sample": self.samples(**options)}

    @classmethod
    def output_files_regexps(
        cls, output: Any, info: Any = None, minimal: bool = False
    ) -> list[tuple[Any, None]]:
        endings = [_CHECKPOINT] if minimal else [_CHECKPOINT, _CHECKPOINT + ".tmp", Extension.evidence]
        own = [re.compile(re.escape(output.prefix + ending) + "$") for ending in endings]
        return [(pattern, None) for pattern in (output.collection_regexp(name=None), *own)]

    def get_version(self) -> str:
        return f"dynesty {dynesty.__version__}"
