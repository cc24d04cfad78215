"""Pools the studies into one sample. Equal records are merged, so neither their order nor a count column matters."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask, configuration_numbers, distinct_rows
from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.program import Settings
from nbemcc.confidence.crossfit.roles import shows
from nbemcc.data.cells import UNOBSERVED
from nbemcc.data.records import Records
from nbemcc.data.rows import Rows


@dataclass(frozen=True)
class Sample:
    """Each array has one entry for each set of equal records in one block."""

    features: Floats
    cohort: Ints
    """The study, and the arm that its experimenter gave. Cohorts are drawn from one population."""
    setting: Ints
    cell: Ints
    """Within the setting."""
    stratum: Ints
    """The configuration of the covariates that the query reads."""
    choice: Ints
    """That of the arms whose own values it reads, or -1 where the study does not show those."""
    weight: Floats
    """The sampling weight of each record."""
    count: Floats
    block: Ints

    def __len__(self) -> int:
        return len(self.count)

    @property
    def mass(self) -> Floats:
        return self.count * self.weight

    def mean(self, values: Floats | Mask) -> Floats:
        """Over the population, along the first axis."""
        return self.mass @ values / self.mass.sum()

    def effective_sizes(self, group: Ints, groups: int) -> Floats:
        """Kish's (sum w)^2 / sum w^2 in each group, which is the number of its records if they weigh the same."""
        sums, squares = (np.bincount(group, own, groups) for own in (self.mass, self.mass * self.weight))
        sizes = np.divide(sums**2, squares, out=np.zeros(groups), where=squares > 0)
        return np.asarray(sizes * (1 + crossfit.ROUNDING))  # So that ten equal weights are not just under ten.


def pool(
    settings: Settings,
    studies: Sequence[tuple[Records, Rows]],
    contexts: Sequence[str],
    generator: np.random.Generator,
) -> Sample:
    model, roles = settings.model, settings.roles
    strata, choices = ([name for name in contexts if name in own] for own in (roles.covariates, roles.arms))
    parts, cohorts = [], 0
    for records, rows in studies:
        kept = rows.counts * rows.weights > 0
        codes, size = {name: column[kept] for name, column in rows.codes.items()}, int(kept.sum())
        count, weight = rows.counts[kept], rows.weights[kept]

        def number(names: Sequence[str], codes: dict[str, Ints] = codes, size: int = size) -> Ints:
            return configuration_numbers([codes[name] for name in names], model.sizes(names), size)

        known = [name for name in roles.arms if shows(records, name)] + [n for n in rows.do if n in roles.parents]
        observed = [name for name in roles.parents if shows(records, name) and name not in rows.do]
        # A record whose outcome is still blank here is in a setting that shows nothing.
        seen = np.all([kept[kept], *(codes[name] != UNOBSERVED for name in observed)], axis=0)
        first, kind = distinct_rows([seen.astype(np.intp), *(codes[name] for name in known)], size)
        places = [
            settings.place(records.name, {name: codes[name][row] for name in known}, observed if seen[row] else [])
            for row in first
        ]
        arm = distinct_rows([codes[name] for name in rows.do], size)[1]
        natural = all(shows(records, name) for name in choices) and model.ancestors(*choices).isdisjoint(rows.do)
        measured = [rows.numbers[name][kept] for name in roles.covariates if name in rows.numbers]
        labels = [cohorts + arm, np.array(places)[kind], number(observed) * seen, number(strata)]
        labels.append(number(choices) if natural else np.full(size, -1))
        # Each study counts for its effective size, whatever the scale of its weights.
        weight = weight * (count @ weight) / (count @ weight**2)
        parts.append((count, np.column_stack([*labels, weight, *(codes[n] for n in roles.covariates), *measured])))
        cohorts += int(arm.max()) + 1
    counts, table = (np.concatenate(own) for own in zip(*parts, strict=True))
    first, kind = distinct_rows([np.unique(column, return_inverse=True)[1] for column in table.T], len(table))
    row, block, count = _dealt(np.bincount(kind, counts).astype(float), generator)
    table = table[first[row]]
    named = [field.name for field in fields(Sample)][1 : len(labels) + 1]
    weight, *columns = table[:, len(labels) :].T
    return Sample(
        features=features_of(roles.covariates, studies[0][1], columns, count),
        **dict(zip(named, table[:, : len(labels)].T.astype(np.intp), strict=True)),
        weight=weight,
        count=count,
        block=block,
    )


def _dealt(counts: Floats, generator: np.random.Generator) -> tuple[Ints, Ints, Floats]:
    """Gives each record a random block. Returns the row, the block and the count of each share of a row."""
    whole = np.ceil(counts).astype(np.int64)
    single, several = np.flatnonzero(whole == 1), np.flatnonzero(whole > 1)
    shares = generator.multinomial(whole[several], np.full(crossfit.BLOCKS, 1 / crossfit.BLOCKS))
    place, block = np.nonzero(shares)
    row = np.append(single, several[place])
    count = np.append(np.ones(len(single)), shares[place, block]) * counts[row] / whole[row]
    return row, np.append(generator.integers(crossfit.BLOCKS, size=len(single)), block), count.astype(float)


def features_of(covariates: Sequence[str], rows: Rows, columns: Sequence[Floats | Ints], count: Floats) -> Floats:
    """Indicators of the covariates' states, and a spline of each measured number. All lie from 0 to 1."""
    features = []
    for codes in columns[: len(covariates)]:
        states = np.unique(codes)
        features += [codes == state for state in (states if len(states) > 2 else states[1:])]
    cut = [codes for name, codes in zip(covariates, columns, strict=False) if name in rows.numbers]
    for bands, numbers in zip(cut, columns[len(covariates) :], strict=True):
        features += _spline(bands, numbers, count.sum())
    return np.column_stack(features).astype(float) if features else np.zeros((len(count), 0))


def _spline(bands: Floats | Ints, numbers: Floats | Ints, records: float) -> list[Floats]:
    """Ramps between quantiles, and their mean. There are n^(1/4), so the spline's bias vanishes beside the noise."""
    numbers = numbers.astype(float)
    for band in np.unique(bands[np.isnan(numbers)]):
        known = numbers[(bands == band) & ~np.isnan(numbers)]
        numbers[(bands == band) & np.isnan(numbers)] = np.median(known) if len(known) else np.nan
    if np.isnan(numbers).all():
        return []
    pieces = int(np.ceil(min(records, len(numbers) ** 2) ** (1 / 4)))
    knots = np.unique(np.nanquantile(numbers, np.linspace(0, 1, pieces + 1)))
    ramps = [np.nan_to_num(np.interp(numbers, knots[place : place + 2], (0, 1))) for place in range(len(knots) - 1)]
    return [*ramps, np.mean(ramps, axis=0)] if len(ramps) > 1 else ramps
