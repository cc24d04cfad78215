"""Whether a model can have produced the data. docs/methods.md derives the test."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from nbemcc.arrays import Floats, Mask, distinct_rows
from nbemcc.compiler.studies import CompiledStudies
from nbemcc.engine.likelihood import TINY, Likelihood, Point
from nbemcc.errors import TooLargeError
from nbemcc.fitting.ceiling import Ceiling
from nbemcc.fitting.independence import broken_independence
from nbemcc.fitting.problem import Problem

ALARM_LEVEL = 0.01
"""Below 5%, to leave room for the error of the chi-squared approximation."""
_COLUMNS = ["study", "cell", "observed", "expected", "residual"]


@dataclass(frozen=True, eq=False, repr=False)
class Compatibility:
    """The verdict on a fit. Without one, `untested` says why, and `deviance` and `p_value` are NaN."""

    deviance: float
    """Twice the log-likelihood that the model gives up against the endogenous network."""
    degrees_of_freedom: int
    p_value: float
    cells: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    """Observed and expected counts where the model does not fit exactly, the worst first."""
    caution: str | None = None
    """A dependence in the data that the graph rules out. The ceiling shares the graph, so cannot see it."""
    untested: str | None = None

    @property
    def compatible(self) -> bool:
        """False when the misfit is more than sampling noise explains."""
        return not self.p_value < ALARM_LEVEL

    @property
    def worst_study(self) -> str | None:
        """The study with the largest share of the deviance."""
        if self.cells.empty:
            return None
        return str((self.cells["residual"] ** 2).groupby(self.cells["study"]).sum().idxmax())

    def __repr__(self) -> str:
        if self.untested:
            return f"Compatibility was not tested: {self.untested}."
        p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        test = f"deviance {self.deviance:,.1f} on {self.degrees_of_freedom} d.f., {p_value}"
        if self.cells.empty:
            text = "Compatible: the model fits the data as well as its graph allows."
        elif self.compatible:
            text = f"Compatible: the misfit is within sampling noise ({test})."
        else:
            worst = self.cells[self.cells["study"] == self.worst_study].head(3)
            cells = "; ".join(
                f"{row.cell} has {row.observed:,.0f} records where the model expects {row.expected:,.0f}"
                for row in worst.itertuples()
            )
            text = (
                f"NOT COMPATIBLE: the model cannot explain the data ({test}), so do not rely on its bounds. "
                f"Study '{self.worst_study}' fits worst: {cells}. "
                "Check the assumptions, and whether the studies share one population."
            )
        return f"{text} {self.caution}" if self.caution else text

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from nbemcc.display.bundles import compatibility_bundle

        return compatibility_bundle(self)


def assess(problem: Problem, best_runs: Floats) -> Compatibility:
    """Compare the best-fitting runs, one in each column, with the ceiling."""
    if not best_runs.shape[1]:
        return Compatibility(np.nan, 0, np.nan, untested="no run has converged")
    try:
        ceiling = Ceiling(problem)
    except TooLargeError:
        return Compatibility(np.nan, 0, np.nan, untested="the endogenous network is too large")
    caution = broken_independence(problem.model, problem.records)
    # The run with the most states in use lies deepest inside its face of the model.
    chances = best_runs[:, np.argmax((best_runs > 1e-6).sum(axis=0))]
    fitted = _Side(problem.compiled, problem.likelihood, chances)
    saturated = _Side(ceiling.compiled, ceiling.likelihood, ceiling.chances)
    own_part = problem.compiled.piece_parts(problem.model, ceiling.compiled.piece_variables)
    top_part = ceiling.compiled.piece_parts(problem.model, problem.compiled.piece_variables)
    parts = len(problem.model.variables)
    deviances = 2 * (np.bincount(top_part, saturated.terms, parts) - np.bincount(own_part, fitted.terms, parts))
    misfit = deviances > 1e-9 * problem.compiled.case_weights.sum()
    if not misfit.any():
        return Compatibility(0.0, 0, 1.0, caution=caution)
    deviance = float(deviances[misfit].sum())
    own_pieces, top_pieces = misfit[own_part], misfit[top_part]
    empty_cells, inflation = saturated.sparseness(top_pieces)
    freedom = max(1, saturated.dimension(top_pieces) + empty_cells - fitted.dimension(own_pieces))
    ratios = fitted.log_probabilities(own_pieces)
    ratios[ceiling.cases] -= saturated.log_probabilities(top_pieces)
    named = {name for piece in np.flatnonzero(own_pieces) for name in problem.compiled.piece_variables[piece]}
    concerned = named & problem.model.parents.keys()
    cells = _cells(problem, concerned.union(*(problem.model.parents[name] for name in concerned)), np.exp(ratios))
    return Compatibility(deviance, freedom, float(chdtrc(freedom, deviance / inflation)), cells, caution)


class _Side:
    """The model or its ceiling, at its best chances."""

    def __init__(self, compiled: CompiledStudies, likelihood: Likelihood, chances: Floats) -> None:
        self.compiled, self.likelihood, self.chances = compiled, likelihood, chances[:, None]
        self.values = likelihood.circuit.values(self.chances)
        self.pieces = np.maximum(self.values[likelihood.circuit.outputs], TINY)
        self.terms = likelihood.contributions(self.pieces)[0][:, 0]

    def log_probabilities(self, pieces: Mask) -> Floats:
        """Of each case, counting only some pieces."""
        return self.compiled.incidence @ np.where(pieces, np.log(self.pieces[:, 0]), 0.0)

    def dimension(self, pieces: Mask) -> int:
        """In how many directions the probabilities of the cases can move, among the states in use."""
        likelihood, circuit = self.likelihood, self.likelihood.circuit
        clusters = np.unique(likelihood.piece_cluster[pieces])
        used = self.chances[:, 0] > 1e-7
        rows = [np.flatnonzero((likelihood.chance_cluster == cluster) & used) for cluster in clusters]
        count = min(max(map(len, rows)), int(np.bincount(likelihood.piece_cluster).max())) + 2
        # Random mixtures of the cases' gradients span the same space as the gradients themselves.
        random, incidence = np.random.default_rng(0), self.compiled.incidence
        mixtures = np.column_stack([incidence.T @ random.normal(size=incidence.shape[0]) for _ in range(count)])
        gradients = circuit.gradient(circuit.adjoints(self.values, mixtures / self.pieces))
        raw = self.chances * gradients
        tangent = raw - self.chances * likelihood.simplices.totals(raw)
        return sum(int(np.linalg.matrix_rank(tangent[own], 1e-8 * abs(raw[own]).max())) for own in rows if len(own))

    def sparseness(self, pieces: Mask) -> tuple[int, float]:
        """The number of cells with no record, and Williams' factor for the deviance of small counts."""
        likelihood, simplices = self.likelihood, self.likelihood.simplices
        usage = Point(likelihood, self.chances).usage[:, 0]
        live = np.isin(likelihood.chance_cluster, likelihood.piece_cluster[pieces]) & (usage > 1e-6)
        counts, usage = np.maximum(usage * self.chances[:, 0], 0.5), np.maximum(usage, 1.0)
        rows = live[simplices.starts] & (simplices.sizes > 1)
        freedom = simplices.sizes[rows] - 1
        excess = (simplices.sums @ (1 / counts) - 1 / usage[simplices.starts])[rows] / 6
        inflation = 1 + np.minimum(excess, 0.39 * freedom).sum() / max(freedom.sum(), 1)
        return int(np.sum(live & (self.chances[:, 0] <= 1e-7))), float(inflation)


def _cells(problem: Problem, variables: set[str], ratios: Floats) -> pd.DataFrame:
    """Observed and expected counts over these variables. `ratios` is each case's fitted to saturated chance."""
    rows = []
    model = problem.model
    for records, start in zip(problem.records, problem.compiled.starts, strict=False):
        ratio, lost_ratios = np.split(ratios[start : start + len(records) + len(records.losses)], [len(records)])
        arms = records.arms()
        for loss, lost_ratio in zip(records.losses, lost_ratios, strict=True):
            if loss.shares:
                # Only the proportions among the kept records are observed.
                chosen = arms[loss.arm]
                ratio[chosen] *= loss.kept / (records.weights[chosen] @ ratio[chosen])
            elif loss.count:
                cell = f"the unselected part {records.arm_text(model, loss.arm)}".strip()
                rows.append((records.name, cell, loss.count, loss.count * lost_ratio))
        names = [name for name in records.codes if name in variables or name in records.do]
        first, kind = distinct_rows([records.codes[name] + 1 for name in names], len(records))
        totals = np.bincount(kind, records.weights), np.bincount(kind, records.weights * ratio)
        for place in np.argsort(-abs(totals[0] - totals[1]) / np.sqrt(totals[1] + 1e-9))[:1000]:
            states = records.states(model, first[place])
            cell = ", ".join(f"{name}={states[name]}" for name in names if name in states) or "the blank record"
            rows.append((records.name, cell, totals[0][place], totals[1][place]))
    cells = pd.DataFrame(rows, columns=_COLUMNS[:-1])
    observed, expected = cells["observed"], cells["expected"].clip(lower=1e-200)
    deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
    cells["residual"] = np.sign(observed - expected) * np.sqrt(deviance.clip(lower=0))
    return cells.sort_values("residual", key=lambda r: -r.abs().round(6), kind="stable", ignore_index=True)
