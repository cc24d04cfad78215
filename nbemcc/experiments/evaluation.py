"""Bounds the PNS of many scenarios, under each of the paper's combinations of studies."""

import json
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nbemcc.api.fit import locally_sharp_bounds
from nbemcc.api.fitter import emcc
from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError, NbemccWarning, checked_seed, shown, whole_number
from nbemcc.base.files import FilePath
from nbemcc.base.parallel import ordered_map
from nbemcc.data.selection import apply_selector
from nbemcc.experiments.generator import Scenario, random_scenario, selectors
from nbemcc.experiments.results import ADDED, BIASED, SHARE_GROUPS, UNBIASED, Evaluation

Row = dict[str, Any]


def evaluate(
    models: int = 220,
    runs: int = 300,
    seed: int = 0,
    variables: int | None = None,
    time_limit: float | None = None,
    folder: FilePath | None = None,
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> Evaluation:
    """Run the evaluation on this many random scenarios.

    variables: the size of every model; by default each has 5 to 17.
    time_limit: the seconds to spend on proving each pair of sharp bounds. Without it their ends come from
        a local search, which is quick and reproducible but proves only the linear cases.
    folder: where each model's results are kept as they come. A second call goes on from there.
    """
    models = whole_number(models, "models", 1, 10**6)
    settings = {"runs": runs, "seed": checked_seed(seed), "variables": variables, "time_limit": time_limit}
    done = {} if folder is None else _finished(Path(folder), settings)
    numbers = [number for number in range(models) if number not in done]
    tasks = [(number, *settings.values()) for number in numbers]
    for count, (number, rows) in enumerate(zip(numbers, ordered_map(_measure, tasks, executor), strict=True), 1):
        done[number] = rows
        if folder is not None:
            draft = Path(folder, f"model-{number}.part")
            draft.write_text(json.dumps({"settings": settings, "rows": rows}))
            draft.replace(draft.with_suffix(".json"))
        if progress is not None:
            progress(models - len(numbers) + count, models)
    return Evaluation(pd.DataFrame([row for number in range(models) for row in done[number]]))


def _finished(folder: Path, settings: Row) -> dict[int, list[Row]]:
    done = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in folder.glob("model-*.json"):
            saved = json.loads(path.read_text())
            if saved["settings"] != settings:
                raise NbemccError(f"{shown(folder)} holds results for {saved['settings']}; use those, or a new folder")
            done[saved["rows"][0]["model"]] = saved["rows"]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise NbemccError(f"cannot keep results in {shown(folder)}: {error}; use a new folder") from None
    return done


def _measure(number: int, runs: int, seed: int, variables: int | None, time_limit: float | None) -> list[Row]:
    random = np.random.default_rng([seed, number])
    scenario = random_scenario(int(random.integers(2**32)), variables)
    common = {"model": number, "variables": len(scenario.model.endogenous)}
    common["truth"] = scenario.model.probability(scenario.query)  # type: ignore[assignment]
    model, rows = _bearing_on(scenario.model, scenario.target), []
    for setting, studies in _settings(scenario, number, random):
        # Notes on ignored columns and shared local chances are expected here.
        with warnings.catch_warnings(action="ignore", category=NbemccWarning):
            fit = emcc(model, studies, runs, seed)
        if fit.partial:
            raise KeyboardInterrupt
        population = studies[0].name
        ranged = fit.bounds(scenario.query, population)
        if time_limit is None:
            sharp = locally_sharp_bounds(fit, ranged.query, population)
        else:
            sharp = fit.sharp_bounds(scenario.query, population, time_limit)
        rows.append(
            {
                **common,
                "setting": setting,
                "converged": int(fit.converged.sum()),
                "compatible": fit.compatibility.compatible,
                "emcc_lower": ranged.lower,
                "emcc_upper": ranged.upper,
                "credibility": ranged.credibility(0.1),
                "sharp_lower": sharp.lower,
                "sharp_upper": sharp.upper,
                "proved": sharp.sharp,
            }
        )
    return rows


def _bearing_on(model: Model, target: str) -> Model:
    """Leave out the c-components with no path to the target. Being fitted apart, they cannot change its bounds."""
    grown = model.ancestors(target)
    kept: set[str] = set()
    while grown != kept:
        kept = grown
        grown = model.ancestors(
            *(name for component in model.c_components if kept & {*component} for name in component)
        )
    return Model(
        {name: variable for name, variable in model.variables.items() if name in kept},
        {name: parents for name, parents in model.parents.items() if name in kept},
        {name: equation for name, equation in model.equations.items() if name in kept},
    )


def _settings(scenario: Scenario, number: int, random: np.random.Generator) -> Iterator[tuple[str, list[Study]]]:
    studies = [scenario.biased, scenario.observational, scenario.interventional]
    yield BIASED, studies[:1]
    for chances, own in (("global", studies), ("local", [s.replace(local=scenario.covariate) for s in studies])):
        for count, added in enumerate(ADDED, 2):
            yield f"{chances} {added}", own[:count]
    whole = scenario.observational
    yield UNBIASED, [whole]
    # The models take turns among the ranges of the selected share.
    group, (low, high) = list(SHARE_GROUPS.items())[number % len(SHARE_GROUPS)]
    if high == 0:
        yield group, [Study(pd.DataFrame({scenario.input: [None]}), "nothing")]
    elif rule := next(selectors(random, whole, (scenario.input, scenario.covariate, scenario.target), low, high), None):
        yield group, [apply_selector(scenario.model, whole, rule)]
