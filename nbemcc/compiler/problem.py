"""A model and its studies, checked and compiled."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from nbemcc.base import limits
from nbemcc.base.arrays import Floats
from nbemcc.base.errors import TooLargeError, listing
from nbemcc.compiler.events import Block, Features
from nbemcc.compiler.exact import Runs
from nbemcc.compiler.layout import Layout, Space, plan_layout, varying_parents
from nbemcc.compiler.network import sources
from nbemcc.compiler.queries import CompiledQuery
from nbemcc.compiler.studies import CompiledStudies, samples_of
from nbemcc.data.assumed import reading_notes
from nbemcc.data.cells import UNOBSERVED
from nbemcc.data.records import Records, read_studies, study_list
from nbemcc.data.study_data import StudyData
from nbemcc.language.expressions import references
from nbemcc.model.causes import forms_tree, separate_causes
from nbemcc.model.geared import geared, restricted, sources_behind
from nbemcc.model.graphs import ancestors, linked_sets
from nbemcc.model.scm import SCM, checked_model
from nbemcc.query.query import Query


class Problem:
    """`stated` is the user's model. `model` is the form that is fitted, in which trees of hidden causes are geared.

    With a `query`, the problem serves that one alone, and its response types are functions of the parents
    that the query reads in more than one state. A given `form` and `layouts`, as those of a saved fit, take the
    place of the ones that would be planned.
    """

    def __init__(
        self,
        model: SCM,
        studies: StudyData | Iterable[StudyData],
        query: Query | None = None,
        form: SCM | None = None,
        layouts: Mapping[Block, Layout] | None = None,
    ) -> None:
        self.stated = checked_model(model)
        self.studies = study_list(studies)
        self._stated_records = records = read_studies(model, self.studies)
        self._form_was_given = form is not None
        if form is not None or not model.merged_groups:
            self._compile(form or model, records, query, layouts)
            return
        merged = model if query is None else restricted(model, _variables_read(model, records, query))
        try:
            self._compile(_exact_form(merged, query), records, query)
        except TooLargeError:
            self._compile(merged, records, query)

    def _compile(
        self, model: SCM, studies: list[Records], query: Query | None, layouts: Mapping[Block, Layout] | None = None
    ) -> None:
        self.model = model
        self.records = [replace(study, local=sources_behind(self.stated, model, study.local)) for study in studies]
        blocks = [(s, study.name if s in study.local else None) for s in sources(model) for study in self.records]
        if layouts is None:
            read = {} if query is None else _features_read(model, query)
            planned = {s: plan_layout(model, s, varying_parents(model, read.get(s, []))) for s in sources(model)}
            layouts = {block: planned[block[0]] for block in blocks}
        self.space = Space({block: layouts[block] for block in blocks})
        self.compiled = CompiledStudies(samples_of(model, self.records))
        self.likelihood = self.compiled.likelihood(self.space)
        self.compiled.check_possible(self.likelihood)

    def suited_to(self, query: Query) -> "Problem":
        """This problem if its layouts hold all that the query reads, or else one of the same form that does."""
        read = _features_read(self.model, query)
        if all(layout.covers(read.get(source, [])) for (source, _), layout in self.space.layouts.items()):
            return self
        problem = Problem(self.stated, self.studies, query, self.model)
        problem._form_was_given = self._form_was_given
        return problem

    def runs(self, chances: Floats, offsets: Floats) -> Runs:
        """The fully specified models with these chances, one in each column."""
        return Runs(self.model, self.space, chances, offsets, self.stated)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What every result should say of how the model and the data were read."""
        merged = [
            f"The hidden causes of {listing(members)} were merged into one, because {self._why_merged(group)}. "
            "So bounds may be wider than the graph allows, and the verdict may pass data that the graph rules out."
            for group, members in self.model.merged_groups.items()
        ]
        assumed = reading_notes(self.stated, self._stated_records)
        return (*(note for records in self.records for note in records.notes), *assumed, *merged)

    def _why_merged(self, group: str) -> str:
        causes = separate_causes(self.model)[group]
        # A tree has fewer causes than variables, which spares the search on a dense graph.
        if len(causes) >= len(self.model.merged_groups[group]) or not forms_tree(causes):
            return "they form a cycle"
        if self._form_was_given and group not in _exact_form(self.model).merged_groups:
            return "the fit was saved that way; fit the model again to keep them apart"
        return "keeping them apart takes too many response types"

    def merging_matters(self, query: Query) -> bool:
        """Whether the query's range may be wider than the graph allows, because hidden causes were merged.

        A merged group is harmless if one of its causes spans all that the query and the data read of it,
        or if no factor of the likelihood ties it to what the query reads.
        """
        model = self.model
        if not model.merged_groups:
            return False
        asked = _variables_read(model, [], query)
        read = asked | _variables_read(model, self.records, None)
        links = ([name for name in link if name] for link in {*self.compiled.piece_variables, *sources(model).values()})
        tied = {name for part in linked_sets(list(model.variables), links) if asked & {*part} for name in part}
        return any(
            members[0] in tied and not any(read & {*members} <= {*children} for _, children in model.hidden_causes)
            for members in model.merged_groups.values()
        )


def _exact_form(model: SCM, query: Query | None = None) -> SCM:
    read = {} if query is None else _features_read(model, query)
    varying = varying_parents(model, [batch for group in model.merged_groups for batch in read.get(group, [])])
    return geared(model, lambda form, group: plan_layout(form, group, varying).size, limits.GEARED_CHANCES)


def _features_read(model: SCM, query: Query) -> dict[str, list[Features]]:
    return {source: own for (source, _), own in CompiledQuery(model, query).events.features.items()}


def _variables_read(model: SCM, studies: Iterable[Records], query: Query | None) -> set[str]:
    """The variables whose own responses bear on some record, or on the query."""
    features = {} if query is None else _features_read(model, query)
    read = {member for own in features.values() for batch in own for member in batch.members}
    for study in studies:
        seen = [name for name, codes in study.codes.items() if (codes != UNOBSERVED).any()]
        seen += [] if study.selector is None else [ref.name for ref in references(study.selector)]
        read |= ancestors({**model.parents, **dict.fromkeys(study.do, ())}, seen).difference(study.do)
    return read
