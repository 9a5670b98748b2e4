"""The table and the facts that describe a posterior in notebooks and exports."""

import math
from collections.abc import Sequence

from dsgepy.estimation.posterior import Posterior, posterior_metadata
from forecasts.rendering import Row, Table, card_html, decimals_for
from forecasts.validation import require_known

_HEADINGS = {
    "prior": "Prior",
    "mode": "Mode",
    "mean": "Mean",
    "sd": "S.d.",
    "q05": "5%",
    "q95": "95%",
    "r_hat": "R-hat",
    "ess": "ESS",
}
_FIXED_DECIMALS = {"r_hat": 3, "ess": 0}  # The other columns follow the size of the parameter.
_SAMPLER_NAMES = {"mh": "Metropolis-Hastings", "smc": "sequential Monte Carlo"}


def posterior_html(posterior: Posterior) -> str:
    """Render the facts, the table and the notes for a notebook."""
    facts = posterior_facts(posterior)
    model_name = facts.pop("Model")
    table = posterior_table(posterior)
    untitled = Table(name="", title="", columns=table.columns, rows=table.rows)
    title = f"Posterior of {model_name}"
    return card_html(title, _as_sentences(facts), [untitled], notes=posterior.notes)


def posterior_facts(posterior: Posterior) -> dict[str, str]:
    """Return the model, the draws, the sample and the log densities as text, under their labels."""
    metadata = posterior_metadata(posterior)
    facts = {"Model": metadata["model"]["name"], "Holds": "the mode alone"}
    count = len(posterior.draws)
    if count:
        facts["Holds"] = f"{count:,} draws"
        request = metadata["request"]
        if request and request["method"] in _SAMPLER_NAMES:
            facts["Holds"] += f" by {_SAMPLER_NAMES[request['method']]}"
    sample = metadata["sample"]
    if sample:
        facts["Sample"] = f"{sample['start']} to {sample['end']}"
    if math.isfinite(posterior.log_posterior):
        facts["Log posterior at the mode"] = f"{posterior.log_posterior:.2f}"
    if math.isfinite(posterior.log_marginal_density):
        facts["Log marginal density"] = f"{posterior.log_marginal_density:.2f}"
    return facts


def posterior_table(
    posterior: Posterior, parameters: Sequence[str] | None = None, minimum_decimals: int = 3
) -> Table:
    """Tabulate the summary of some parameters, by default all, without its empty columns."""
    summary = posterior.summary().dropna(axis=1, how="all")
    if isinstance(parameters, str):
        parameters = [parameters]
    rows = []
    for name in parameters or summary.index:
        require_known("parameter", name, list(summary.index), "this posterior")
        row = summary.loc[name]
        decimals = max(
            decimals_for(row.filter(["mode", "mean"]), minimum_decimals),
            decimals_for(row.filter(["sd"]), minimum=0),
        )
        digits = [_FIXED_DECIMALS.get(column, decimals) for column in summary]
        rows.append(Row(name, list(row), digits=digits))

    facts = posterior_facts(posterior)
    model_name = facts.pop("Model")
    return Table(
        name="Posterior",
        title=f"Prior and posterior of {model_name}",
        columns=[_HEADINGS[column] for column in summary],
        rows=rows,
        note=" ".join(_as_sentences(facts) + posterior_metadata(posterior)["warnings"]),
        corner="Parameter",
    )


def _as_sentences(facts: dict[str, str]) -> list[str]:
    return [f"{label}: {fact}." for label, fact in facts.items()]
