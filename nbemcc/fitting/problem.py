"""A model and its studies, checked and compiled."""

import warnings
from collections.abc import Iterable, Mapping

from nbemcc.compiler.layout import Space, plan_layout
from nbemcc.compiler.network import sources
from nbemcc.compiler.studies import CompiledStudies, samples_of
from nbemcc.data.records import Records, read_studies, study_list
from nbemcc.data.study import Study
from nbemcc.errors import NbemccWarning, listing
from nbemcc.model.model import Model, checked_model


class Problem:
    """`varying` lists, by exogenous variable, the parents that must not be split into strata."""

    def __init__(
        self, model: Model, studies: Study | Iterable[Study], varying: Mapping[str, set[str]] | None = None
    ) -> None:
        self.model = checked_model(model)
        layouts = {source: plan_layout(model, source, (varying or {}).get(source, ())) for source in sources(model)}
        self.studies = study_list(studies)
        self.records = read_studies(model, self.studies)
        self.space = Space(
            {
                (source, records.name if source in records.local else None): layout
                for source, layout in layouts.items()
                for records in self.records
            }
        )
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


def warn_of(studies: Iterable[Records]) -> None:
    """Tell the caller of a public function how the data were read."""
    for records in studies:
        for note in records.notes:
            warnings.warn(note, NbemccWarning, stacklevel=3)
