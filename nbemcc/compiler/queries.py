"""Compiles a query into a sum of ratios of polynomials."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.errors import QueryError, listing, shown, suggestion
from nbemcc.circuit.builder import ONE, ZERO, Builder
from nbemcc.compiler.events import EventCompiler, Features, Piece, piece_sources, split
from nbemcc.compiler.network import Network
from nbemcc.data.records import Records
from nbemcc.language.expressions import Expression, Op, Ref, State, conjuncts
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query, conditions_text


class CompiledQuery:
    """The value is the query's constant plus the sum of `numerators / denominators`.

    A factor that a probability shares with its evidence cancels, and is kept among the `guards`, which
    must be above 0. The blocks in `events.features` are all named as shared.
    """

    def __init__(self, model: SCM, query: Query) -> None:
        self.query = query
        self.events = EventCompiler()
        self.network = Network(model)
        self.sources: set[str] = set()
        """The exogenous variables that the value depends on."""
        self._pieces: dict[tuple[Piece, tuple[int, ...]], int] = {}
        self._piece_sources: dict[int, list[str]] = {ZERO: []}
        builder = self.events.builder
        ratios: dict[tuple[int, ...], list[tuple[int, float]]] = {}
        guards: dict[int, None] = {}
        for weight, term in query.terms:
            above, below = self._event(term.target + term.evidence), self._event(term.evidence)
            guards |= dict.fromkeys(sorted(above & below))
            self.sources.update(source for node in above ^ below for source in self._piece_sources[node])
            numerator = builder.product(np.array(sorted(above - below), dtype=int))
            ratios.setdefault(tuple(sorted(below - above)), []).append((numerator, weight))
        self.numerators = [builder.total(*map(np.array, zip(*parts, strict=True))) for parts in ratios.values()]
        self.denominators = [builder.product(np.array(below, dtype=int)) for below in ratios]
        self.guards = list(guards)
        self.ratio_limits = [
            np.array([sum(end(weight, 0.0) for _, weight in parts) for parts in ratios.values()]) for end in (min, max)
        ]
        self.outputs = np.array([*self.numerators, *self.denominators, *self.guards])
        self.features = {source: batches for (source, _), batches in self.events.features.items()}
        """What the query reads of each exogenous variable."""
        self.variables = {name for own in self.features.values() for batch in own for name in batch.members}
        """The variables whose own responses it reads."""

    def copy_into(self, builder: Builder) -> tuple[Ints, dict[str, list[Features]]]:
        """Add the query to another circuit. Returns the `outputs` and the `features`, as nodes of that one."""
        terms, constants = self.events.builder.terms(), [ONE, ZERO]
        node = np.append(constants, builder.fresh(terms.nodes - len(constants)))
        builder.define(node[terms.out], node[terms.left], node[terms.right], terms.weight)
        return node[self.outputs], {
            source: [replace(batch, nodes=node[batch.nodes]) for batch in batches]
            for source, batches in self.features.items()
        }

    def _event(self, conditions: Iterable[Expression]) -> set[int]:
        """The nodes whose product is the probability that all the conditions hold."""
        network = self.network
        wanted = []
        for part in (part for condition in conditions for part in conjuncts(condition)):
            match part:
                case Op("==", (Ref() as ref, State(label))):
                    wanted.append((network.node(ref), network.model.variables[ref.name].states.index(label)))
                case _:
                    wanted.append((network.condition(part), 1))
        known = dict(network.settings)
        if any(known.setdefault(node, state) != state for node, state in wanted):
            return {ZERO}
        factors = set()
        for piece in split(network, known):
            key = piece, tuple(known[node] for node in piece.known)
            if key not in self._pieces:
                states = {node: np.array([known[node]]) for node in piece.known}
                self._pieces[key] = node = int(self.events.compile(network, piece, states, 1, {})[0])
                self._piece_sources.setdefault(node, piece_sources(network, piece))
            factors.add(self._pieces[key])
        return factors

    def values(self, outputs: Floats) -> Floats:
        """The query's value in each run, from the values of `outputs`; NaN where the evidence is impossible."""
        count = len(self.numerators)
        defined = (outputs[count:] > 0).all(axis=0)
        ratios = outputs[:count] / np.where(defined, outputs[count : 2 * count], 1.0)
        return np.where(defined, np.clip(self.query.constant + ratios.sum(axis=0), *self.query.limits), np.nan)

    def impossible_evidence(self, where: str) -> QueryError:
        evidence = dict.fromkeys(conditions_text(term.evidence) for _, term in self.query.terms if term.evidence)
        return QueryError(
            f"the evidence {' or '.join(evidence)} has probability zero {where}, so the query is undefined; "
            "condition on something that can happen"
        )

    def owners(self, studies: Sequence[Records], population: str | None) -> Mapping[str, Hashable]:
        """Whose chances answer the query."""
        if population is None:
            for source in sorted(self.sources):
                if len(studies) > 1 and any(source in study.local for study in studies):
                    names = listing([study.name for study in studies])
                    raise QueryError(
                        f"the answer depends on the chances of {shown(source)}, which differ between studies; "
                        f"give the population as one of {names}"
                    )
        return population_owners(studies, studies[0].name if population is None else population)


def population_owners(studies: Sequence[Records], population: str) -> dict[str, Hashable]:
    """The owner of each exogenous variable that is local to the named study."""
    for study in studies:
        if study.name == population:
            return dict.fromkeys(study.local, study.name)
    names = [study.name for study in studies]
    raise QueryError(f"unknown population {shown(population)}{suggestion(population, names)}")
