"""The paper's evaluation. Run all of it with `python -m nbemcc.experiments FOLDER`."""

from nbemcc.experiments.evaluation import evaluate
from nbemcc.experiments.generator import random_scenario
from nbemcc.experiments.results import Evaluation
from nbemcc.experiments.scenarios import Scenario

__all__ = ["Evaluation", "Scenario", "evaluate", "random_scenario"]
