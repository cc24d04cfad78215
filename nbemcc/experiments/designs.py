"""The paper's text and its authors' code describe two evaluations. These are the points on which they differ."""

from dataclasses import dataclass

from nbemcc.base.errors import NbemccError, listing, shown


@dataclass(frozen=True)
class Design:
    biased_trial_sets_input: bool
    """Otherwise it sets the covariate."""
    covariate_on_path: bool
    """Otherwise it is any variable but the target, the input and those confounded with the input."""
    shares: tuple[float | None, ...]
    """The shares of the biased trial that the selector aims to keep, in turn. None is any from 25% to 75%."""
    least_width: float | None
    """The shrink is left out where either interval is this narrow."""


DESIGNS = {
    "text": Design(biased_trial_sets_input=False, covariate_on_path=True, shares=(None,), least_width=None),
    "code": Design(biased_trial_sets_input=True, covariate_on_path=False, shares=(0.25, 0.75), least_width=0.02),
}


def design_named(name: object) -> Design:
    if not isinstance(name, str) or name not in DESIGNS:
        raise NbemccError(f"the design must be one of {listing(list(DESIGNS))}, not {shown(name)}")
    return DESIGNS[name]
