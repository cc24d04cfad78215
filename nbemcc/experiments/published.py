"""Scenarios from models in UAI files, such as the authors' own."""

import warnings
from pathlib import Path

import numpy as np

from nbemcc.api.model import Model, read_uai
from nbemcc.base.errors import NbemccError, NbemccWarning, listing, shown
from nbemcc.base.files import FilePath, path_text
from nbemcc.experiments.designs import Design
from nbemcc.experiments.scenarios import Roles, Scenario, drawn_scenario, first_confounded, possible_roles

_TRIES = 20
"""The draws of roles and studies in which a selector is sought."""


def read_models(folder: FilePath, design: Design) -> list[tuple[str, Model]]:
    """By file name, the models in a folder that have the design's three roles."""
    paths = sorted(Path(path_text(folder)).glob("*.uai"))
    if not paths:
        raise NbemccError(f"{shown(path_text(folder))} is not a folder with files that end in .uai")
    models = {path.name: _read(path) for path in paths}
    unfit = [name for name, model in models.items() if not _options(model, design)]
    lack = "no confounded input with a target and a covariate, as this design needs"
    if len(unfit) == len(models):
        raise NbemccError(f"the models in {shown(path_text(folder))} have {lack}")
    if unfit:
        warnings.warn(f"{listing(unfit)} left out: {lack}", NbemccWarning, stacklevel=3)
    return [(name, model) for name, model in models.items() if name not in unfit]


def _read(path: Path) -> Model:
    # Published chances are rounded. Scaling them does no harm, since all three studies are drawn afresh.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*scaled to sum to 1", NbemccWarning)
        model = read_uai(path)
    if not model.is_specified:
        raise NbemccError(f"{shown(path.name)} lacks the chances of an exogenous variable, so no study can be drawn")
    if set(model.sizes(model.endogenous)) - {2}:
        raise NbemccError(f"{shown(path.name)} has an endogenous variable that is not binary")
    return model


def _options(model: Model, design: Design) -> list[Roles]:
    return next(filter(None, (possible_roles(model, cause, design) for cause in first_confounded(model))), [])


def scenario_of(name: str, model: Model, random: np.random.Generator, design: Design, share: float | None) -> Scenario:
    for _ in range(_TRIES):
        if scenario := drawn_scenario(random, model, _options(model, design), design, share):
            return scenario
    raise NbemccError(f"no rule keeps a moderate share of the biased trial of {shown(name)}; take that file out")
