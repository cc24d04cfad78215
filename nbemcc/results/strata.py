"""Says when a sample's strata make its own bounds a poor guide to the population's. See docs/data.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask, distinct_rows
from nbemcc.base.errors import listing, shown
from nbemcc.base.tolerances import strata as tolerances
from nbemcc.data.cells import UNOBSERVED
from nbemcc.data.records import Records
from nbemcc.language.expressions import Ref, State, references
from nbemcc.model.scm import SCM
from nbemcc.model.selector import accepts
from nbemcc.query.query import Probability, Query

_NAMED = 3
"""Combinations that a note spells out."""
_MEAN_EXCESS = 1 / np.sqrt(2 * np.pi)
"""E max(0, Z) for a standard normal Z: what noise adds to a maximum of two equal terms."""


def sparse_strata(model: SCM, records: Sequence[Records], query: Query) -> bool:
    """Whether small strata may have narrowed the sample's bounds on this query."""
    return _Strata(model, records, query).narrowing() is not None


def strata_notes(model: SCM, records: Sequence[Records], query: Query, advice: bool = True) -> tuple[str, ...]:
    """On small strata, empty ones, poor overlap and coarse bands. An ordinary result has none.

    Without `advice`, the notes whose remedy is a confidence interval are left out.
    """
    strata = _Strata(model, records, query)
    notes = [strata.narrowing(), strata.positivity(), strata.coarse_bands()] if advice else [strata.empty_arms()]
    return tuple(filter(None, notes))


@dataclass(frozen=True)
class _Strata:
    model: SCM
    studies: Sequence[Records]
    query: Query

    @cached_property
    def refs(self) -> list[Ref]:
        return [ref for _, term in self.query.terms for ref in _refs(term)]

    @cached_property
    def causes(self) -> list[str]:
        named = {name for ref in self.refs for name, _ in ref.world}
        return [name for name in self.model.endogenous if name in named]

    @cached_property
    def reached(self) -> set[str]:
        """The causes and their descendants."""
        reached = set(self.causes)
        for name in self.model.endogenous:
            if reached.intersection(self.model.parents[name]):
                reached.add(name)
        return reached

    @cached_property
    def responses(self) -> list[str]:
        """The variables through which an intervention acts on the query, where they respond freely."""
        above = self.model.ancestors(*(ref.name for ref in self.refs if ref.world))
        acting = (above & self.reached) - {*self.causes, *self.model.equations}
        return [name for name in self.model.endogenous if name in acting]

    def _component(self, name: str) -> tuple[str, ...]:
        return next(members for members in self.model.c_components if name in members)

    def _has_extremes(self, response: str) -> bool:
        """Whether an end takes a maximum or minimum in each stratum. A plain average has no inward bias."""
        model, component = self.model, self._component(response)
        for _, term in self.query.terms:
            if len({ref.world for ref in _refs(term) if response in model.ancestors(ref.name)}) > 1:
                return True
        confounded = self.reached.intersection(component) - {response}
        instruments = {parent for name in confounded for parent in model.parents[name]} - {*model.parents[response]}
        several_designs = len({study.do for study in self.studies}) > 1
        monotone = any(head in component for _, head in model.monotone)
        return bool(instruments or (confounded and several_designs) or monotone)

    def narrowing(self) -> str | None:
        samples = [study for study in self.studies if not study.holds_probabilities]
        for response in filter(self._has_extremes, self.responses):
            near = {other for name in self._component(response) for other in (name, *self.model.parents[name])}
            for design in dict.fromkeys((study.do, tuple(study.codes)) for study in samples):
                do, observed = design
                covariates = [name for name in observed if name in near - self.reached]
                arms = [name for name in observed if name in self.reached and name in self.model.parents[response]]
                arms = arms or [name for name in observed if name in self.causes]
                if not (covariates and arms and response in observed and response not in do):
                    continue
                alike = [study for study in samples if (study.do, tuple(study.codes)) == design]
                codes, counts = _pooled(alike, [*covariates, *arms, response])
                first, stratum = distinct_rows([codes[name] for name in covariates], len(counts))
                arm = distinct_rows([codes[name] for name in arms], len(counts))[1]
                if len(counts) and _is_biased(stratum, arm, counts):
                    return (
                        f"Small strata may have narrowed these bounds: {counts.sum():,.0f} "
                        f"{'effective ' * any(study.weighted for study in alike)}records fall into {len(first):,} "
                        f"strata of {listing(covariates)}, where noise passes for knowledge. The bounds describe "
                        "this sample alone; for the population, use confidence_interval and its estimate."
                    )
        return None

    @cached_property
    def thin(self) -> list["_Cell"]:
        return [cell for response in self.responses for cell in self._thin_cells(response)]

    def empty_arms(self) -> str | None:
        if not (empty := [cell for cell in self.thin if not cell.count]):
            return None
        share, names = _summary(empty)
        note = f"No record shows {shown(empty[0].response)} for {names}, which widens the bounds."
        remedy = f" Such strata hold {_percent(share)} of the records; merge states, or ask about other strata."
        return note + remedy * bool(empty[0].covariates)

    def positivity(self) -> str | None:
        """Names the arms that the query needs in a stratum, and that have no record there, or very few."""
        if note := self.empty_arms():
            return note
        share, names = _summary(self.thin)
        if share < tolerances.NOTABLE_SHARE:
            return None
        return (
            f"The arms overlap poorly: few records have {names}, yet they speak for {_percent(share)} of the "
            "population. Use confidence_interval to see how little they settle."
        )

    def _thin_cells(self, response: str) -> Iterator["_Cell"]:
        model, parents = self.model, self.model.parents[response]
        causes = [name for name in parents if name in self.causes]
        # Under confounding an absent arm is no worse than a present one: one-sided compliance is an example.
        confounded = set(causes).intersection(self._component(response))
        showing = [s for s in self.studies if {response, *causes} <= s.codes.keys() and response not in s.do]
        showing = [study for study in showing if confounded <= set(study.do)]
        covariates = [name for name in parents if name not in self.reached and any(name in s.codes for s in showing)]
        names = [*covariates, *causes]
        showing = [study for study in showing if set(names) <= study.codes.keys()]
        selecting = {ref.name for study in showing if study.selector for ref in references(study.selector)}
        if not (causes and showing) or selecting.intersection(names):
            return
        seen, counts = _pooled(showing, [*names, response])
        counted = not any(study.holds_probabilities for study in showing)
        for _, term in self.query.terms:
            population, sizes = _pooled([self._asked_about(study, term) for study in showing], covariates)
            columns = [np.concatenate([seen[name], population[name]]) for name in covariates]
            first, kind = distinct_rows(columns, len(counts) + len(sizes))
            stratum = kind[: len(counts)]
            shares = np.bincount(kind[len(counts) :], sizes, len(first)) / (sizes.sum() or 1)
            totals = np.bincount(stratum, counts, len(first))
            for arm in self._arms(term, response, causes):
                in_arm = np.all([seen[name] == state for name, state in zip(causes, arm, strict=True)], axis=0)
                found = np.bincount(stratum, counts * in_arm, len(first))
                rare = min(tolerances.RARE_ARM, tolerances.RARER_THAN_OVERALL * found.sum() / (counts.sum() or 1))
                thin = (found == 0) | (counted & (found < np.minimum(rare * totals, tolerances.ENOUGH_RECORDS)))
                for place in np.flatnonzero(thin & (shares > 0)):
                    states = [*(column[first[place]] for column in columns), *arm]
                    parts = [f"{v}={model.variables[v].states[code]}" for v, code in zip(names, states, strict=True)]
                    yield _Cell(response, tuple(parts), len(covariates), float(found[place]), float(shares[place]))

    def _arms(self, term: Probability, response: str, causes: list[str]) -> list[tuple[int | None, ...]]:
        """The states to which a term's worlds set all of these causes."""
        worlds = (dict(ref.world) for ref in _refs(term) if response in self.model.ancestors(ref.name))
        settings = ({name: to.label for name, to in world.items() if isinstance(to, State)} for world in worlds)
        whole = (labels for labels in settings if set(causes) <= labels.keys())
        return list(dict.fromkeys(tuple(self.model.variables[v].find(own[v]) for v in causes) for own in whole))

    def _asked_about(self, study: Records, term: Probability) -> Records:
        """The records that a term's factual conditions do not rule out."""
        chosen: Mask = np.ones(len(study), dtype=bool)
        for condition in (*term.target, *term.evidence):
            refs = references(condition)
            natural = not self.model.ancestors(*(ref.name for ref in refs)).intersection(study.do)
            if natural and all(not ref.world and ref.name in study.codes for ref in refs):
                blank = np.any([study.codes[ref.name] == UNOBSERVED for ref in refs], axis=0)
                chosen &= blank | accepts(condition, self.model, study.codes)
        return study.only(chosen)

    def coarse_bands(self) -> str | None:
        model = self.model
        chosen = [name for name in self.causes if not all(name in study.do for study in self.studies)]
        cut = [name for name in model.endogenous if model.variables[name].cuts and name not in self.reached]
        if not (chosen and cut):
            return None
        without_causes = model.do({name: model.variables[name].states[0] for name in self.causes})
        common = model.ancestors(*chosen) & without_causes.ancestors(*(ref.name for ref in self.refs if ref.world))
        confounders = [name for name in cut if name in common and any(name in study.codes for study in self.studies)]
        if not confounders:
            return None
        return (
            f"These bounds adjust for {listing(confounders)} by band only, so confounding within a band remains. "
            "Add cuts, or use confidence_interval, whose cross-fitted method reads the numbers themselves."
        )


@dataclass(frozen=True)
class _Cell:
    """An arm in a stratum. The first `covariates` of its `states` name the stratum, which has this `share`."""

    response: str
    states: tuple[str, ...]
    covariates: int
    count: float
    share: float


def _summary(cells: list[_Cell]) -> tuple[float, str]:
    """The share of the strata concerned, and the names of the largest cells, for the first variable that has any."""
    own = sorted((cell for cell in cells if cell.response == cells[0].response), key=lambda cell: -cell.share)
    share = sum({cell.states[: cell.covariates]: cell.share for cell in own}.values())
    names = list(dict.fromkeys(f"({', '.join(cell.states)})" for cell in own))
    others = len(names) - _NAMED
    return min(share, 1.0), " or ".join(names[:_NAMED]) + f" or {others:,} more" * (others > 0)


def _percent(share: float) -> str:
    return "under 1%" if round(share, 2) == 0 else f"{share:.0%}"


def _refs(term: Probability) -> list[Ref]:
    """With those that set a variable in another's world."""
    refs = [ref for condition in (*term.target, *term.evidence) for ref in references(condition)]
    for ref in refs:
        refs += [value for _, value in ref.world if isinstance(value, Ref)]
    return refs


def _pooled(studies: Sequence[Records], names: Sequence[str]) -> tuple[dict[str, Ints], Floats]:
    """The states and counts of the records that show all of these variables."""
    codes = {name: np.concatenate([study.codes[name] for study in studies]) for name in names}
    counts = np.concatenate([study.weights for study in studies])
    complete = np.all([counts > 0, *(column != UNOBSERVED for column in codes.values())], axis=0)
    return {name: column[complete] for name, column in codes.items()}, counts[complete]


def _is_biased(stratum: Ints, arm: Ints, counts: Floats) -> bool:
    """bias = sum over strata of share * E max(0, Z) * the standard error of a contrast between arms.

    That is reached where the terms of an end tie, as they do under no effect.
    """
    shares = np.bincount(stratum, counts) / counts.sum()
    bias = _MEAN_EXCESS * shares @ _contrast_errors(stratum, arm, counts)
    noise = _contrast_errors(np.zeros_like(stratum), arm, counts)[0]
    return bool(bias > max(tolerances.NOTABLE_BIAS, tolerances.BIAS_TO_NOISE * noise))


def _contrast_errors(stratum: Ints, arm: Ints, counts: Floats) -> Floats:
    """sqrt(1/4n + 1/4m) in each stratum, averaged over its pairs of arms; 0 where it has only one arm."""
    first, cell = distinct_rows([stratum, arm], len(counts))
    variances = 1 / (4 * np.maximum(np.bincount(cell, counts), 1))
    arms = np.bincount(stratum[first])
    return np.asarray(np.sqrt(2 * np.bincount(stratum[first], variances) / arms) * (arms > 1))
