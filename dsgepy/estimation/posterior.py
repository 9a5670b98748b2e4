"""The result of an estimation, as users see it."""

import copy
import math
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from dsgepy.estimation import storage
from dsgepy.estimation.diagnostics import effective_size, r_hat
from dsgepy.estimation.metadata import PosteriorMetadata
from dsgepy.spec.stored_priors import prior_label


class Posterior:
    """The posterior mode of a model's estimated parameters, and any draws.

    `estimate` and `load_posterior` make one. The parameters are in the units of their priors,
    before any scaling. Every attribute is a copy, so changing it does not change the posterior.
    """

    def __init__(self, contents: storage.Contents) -> None:
        self._contents = contents
        self._names = pd.Index(list(contents.metadata["priors"]), name="parameter")

    @property
    def mode(self) -> pd.Series:
        """The mode, by parameter. It is NaN for a file of DSGE.jl's that holds only draws."""
        return pd.Series(self._contents.mode, self._names, name="mode", copy=True)

    @property
    def draws(self) -> pd.DataFrame:
        """The draws, with rows indexed by `chain` and `draw`, and a column for each parameter.

        With the method "smc", a chain is a group of particles. A mode alone has no rows.
        """
        chains, draws, n = self._contents.draws.shape
        index = pd.MultiIndex.from_product([range(chains), range(draws)], names=["chain", "draw"])
        return pd.DataFrame(self._contents.draws.reshape(-1, n), index, self._names, copy=True)

    @property
    def hessian(self) -> pd.DataFrame:
        """The Hessian of minus the log posterior at the mode, by parameter on both axes.

        An entry that is not known is NaN, as are all for a file of DSGE.jl's.
        """
        return pd.DataFrame(self._contents.hessian, self._names, self._names, copy=True)

    @property
    def log_posterior(self) -> float:
        """The log-likelihood plus the log prior at the mode, or NaN for another program's file."""
        return _nan_if_none(self._contents.metadata["results"].get("log_posterior"))

    @property
    def laplace(self) -> float:
        """The Laplace approximation to the log marginal density of the data.

        With H the Hessian and n the number of parameters, it is

            log_posterior + (n / 2) log(2 pi) - log(det H) / 2.

        If the mode lies on a bound, the approximation is taken in logs and logits of the
        parameters. It is NaN for another program's file, or if a note says why there is none.
        """
        return _nan_if_none(self._contents.metadata["results"].get("laplace"))

    @property
    def log_marginal_density(self) -> float:
        """The method's own estimate of the log marginal density of the data.

        That is the Laplace approximation for "mode", Geweke's (1999) modified harmonic mean for
        "mh", and the estimate from the particles' weights for "smc". It is NaN for another
        program's file, or if a note says why there is none.
        """
        return _nan_if_none(self._contents.metadata["results"].get("log_marginal_density"))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know, such as that the chains have not converged."""
        metadata = self._contents.metadata
        return tuple(dict.fromkeys([*metadata["notes"], *metadata["warnings"]]))

    @property
    def metadata(self) -> dict[str, Any]:
        """A record of what made the posterior, as nested dicts and lists.

        The keys are `run`, `created`, `package_version`, `model`, `parameters`, `priors`, `sample`,
        `request`, `data`, `results`, `notes` and `warnings`. For another program's file, `sample`,
        `request` and `data` are None.
        """
        return copy.deepcopy(dict(self._contents.metadata))

    def summary(self) -> pd.DataFrame:
        """Summarise the prior and the posterior of each parameter.

        Returns:
            A row for each parameter. The columns are `prior` as text, `mode`, `mean`, `sd`, the 5%
            and 95% quantiles `q05` and `q95`, the rank-normalised split R-hat `r_hat`, and the bulk
            effective sample size `ess`. With a mode alone, `sd` comes from the Hessian, and the
            columns that need draws are NaN.
        """
        contents = self._contents
        columns = ["mean", "sd", "q05", "q95", "r_hat", "ess"]
        if contents.draws.size:
            rows = []
            for x in np.moveaxis(contents.draws, 2, 0):
                q05, q95 = np.quantile(x, [0.05, 0.95])
                rows.append((x.mean(), x.std(), q05, q95, r_hat(x), effective_size(x)))
            table = pd.DataFrame(rows, self._names, columns)
        else:
            table = pd.DataFrame(math.nan, self._names, columns).assign(sd=contents.mode_sd)
        priors = [prior_label(*record["prior"]) for record in contents.metadata["priors"].values()]
        return table.assign(prior=priors, mode=self.mode)[["prior", "mode", *columns]]

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write the posterior as an HDF5 file, which `load_posterior` and ArviZ can open.

        Args:
            path: The file to write. Missing folders are made.
            overwrite: Whether to replace a file that exists.

        Raises:
            FileExistsError: The file exists, and `overwrite` is false.
            IsADirectoryError: `path` is a folder.
        """
        path = Path(path).expanduser()
        storage.check_free(path, overwrite)
        storage.write(self._contents, path)

    def __repr__(self) -> str:
        model_name = self._contents.metadata["model"]["name"]
        count = self._contents.log_posteriors.size
        held = f"{count:,} draws" if count else "the mode"
        return f"<Posterior of {model_name}: {held} of {len(self._names)} parameters>"

    def _repr_html_(self) -> str:
        from dsgepy.estimation.display import posterior_html

        return posterior_html(self)


def posterior_metadata(posterior: Posterior) -> PosteriorMetadata:
    """Return `posterior.metadata` under a type whose keys mypy checks."""
    return cast(PosteriorMetadata, posterior.metadata)


def _nan_if_none(value: float | None) -> float:
    return math.nan if value is None else value
