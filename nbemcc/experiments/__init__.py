"""The paper's evaluation on random models. Run all of it with `python -m nbemcc.experiments FOLDER`."""

from nbemcc.experiments.evaluation import evaluate
from nbemcc.experiments.generator import Scenario, random_scenario
from nbemcc.experiments.results import Evaluation

__all__ = ["Evaluation", "Scenario", "evaluate", "random_scenario"]
