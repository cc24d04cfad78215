"""A model and its studies, checked and compiled."""

import warnings
from collections.abc import Iterable, Mapping

from nbemcc.compiler.events import Block
from nbemcc.compiler.layout import Layout, Space, plan_layout
from nbemcc.compiler.network import sources
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.compiler.studies import CompiledStudies, samples_of
from nbemcc.data.records import Records, read_studies, study_list
from nbemcc.data.study import Study
from nbemcc.errors import NbemccWarning, listing
from nbemcc.model.graphs import linked_sets
from nbemcc.model.model import Model, checked_model
from nbemcc.query.query import Query


class Problem:
    """`varying` lists, by exogenous variable, the parents that must not be split into strata.

    `layouts`, as those of a saved fit, take the place of the ones that would be planned.
    """

    def __init__(
        self,
        model: Model,
        studies: Study | Iterable[Study],
        varying: Mapping[str, set[str]] | None = None,
        layouts: Mapping[Block, Layout] | None = None,
    ) -> None:
        self.model = checked_model(model)
        varying = varying or {}
        planned = {} if layouts else {s: plan_layout(model, s, varying.get(s, ())) for s in sources(model)}
        self.studies = study_list(studies)
        self.records = read_studies(model, self.studies)
        blocks = [(s, study.name if s in study.local else None) for s in sources(model) for study in self.records]
        self.space = Space({block: layouts[block] if layouts else planned[block[0]] for block in blocks})
        self.compiled = CompiledStudies(samples_of(model, self.records))
        self.likelihood = self.compiled.likelihood(self.space)
        self.compiled.check_possible(self.likelihood)

    @property
    def notes(self) -> tuple[str, ...]:
        """What every result should say of how the model and the data were read."""
        merged = [
            f"The hidden causes of {listing(members)} were merged into one, so bounds are valid "
            "but may be wider than the graph allows."
            for members in self.model.merged_groups.values()
        ]
        return (*(note for records in self.records for note in records.notes), *merged)

    def merging_matters(self, query: Query) -> bool:
        """Whether the query's range may be wider than the graph allows, because hidden causes were merged."""
        merged = self.model.merged_groups
        if not merged:
            return False
        drawn = sources(self.model)
        read = {name for source in CompiledQuery(self.model, query).sources for name in drawn[source]}
        links = ([name for name in link if name] for link in {*self.compiled.piece_variables, *drawn.values()})
        tied = {name for part in linked_sets(list(self.model.variables), links) if read & {*part} for name in part}
        return any(members[0] in tied for members in merged.values())


def warn_of(studies: Iterable[Records]) -> None:
    """Tell the caller of a public function how the data were read."""
    for records in studies:
        for note in records.notes:
            warnings.warn(note, NbemccWarning, stacklevel=3)
