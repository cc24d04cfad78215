"""Writes a weighted sum of table cells with as few probabilities as it can find.

A table's cells sum to 1, so any number may be moved from all of them into the constant. Cells with equal weights
merge into margins. The model's equalities offer further forms.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

from nbemcc.model.scm import SCM
from nbemcc.symbolic.designs import Design, Observable, Setting
from nbemcc.symbolic.terms import Named, Sum, Symbol

Cells = Mapping[Observable, Fraction]
"""The weight of each cell. One that is left out has none."""
_Margins = dict[Observable, Fraction]


class Shortener:
    def __init__(self, model: SCM, designs: Sequence[Design]) -> None:
        self.model, self.designs = model, designs
        self.equalities: list[Cells] = []
        """Sums that the model makes 0."""
        self._forms: dict[tuple[tuple[Observable, Fraction], ...], dict[Fraction, _Margins]] = {}

    def symbol(self, observable: Observable, pooled: tuple[int, ...] = ()) -> Symbol:
        design = self.designs[observable.design]
        alike = sum({*other.do} == {*design.do} for other in self.designs)
        outcome, given, do = map(self._named, (observable.outcome, observable.given, observable.do))
        study = design.name if alike > 1 and len(pooled) <= 1 else None
        return Symbol(observable, pooled or (observable.design,), outcome, given, do, study)

    def _named(self, setting: Setting) -> Named:
        return tuple((name, self.model.variables[name].states[state]) for name, state in setting)

    def shortest(self, cells: Cells) -> Sum:
        """Add multiples of the equalities for as long as one shortens the sum."""
        best = self.as_it_stands(cells)
        for equality in self.equalities:
            steps = {-cells.get(cell, Fraction(0)) / weight for cell, weight in equality.items() if weight}
            for step in sorted(steps - {0}):
                moved = {cell: cells.get(cell, 0) + step * equality.get(cell, 0) for cell in {**cells, **equality}}
                if self.as_it_stands(moved).length < best.length:
                    return self.shortest(moved)
        return best

    def as_it_stands(self, cells: Cells) -> Sum:
        """Among equally short forms, prefer one with no constant, and then later states: P(Y=1) to P(Y=0)."""
        tables: dict[object, dict[Observable, Fraction]] = {}
        for cell, weight in cells.items():
            tables.setdefault(cell.table, {})[cell] = weight
        by_constant: dict[Fraction, _Margins] = {Fraction(0): {}}
        for table in tables.values():
            joined = [(a + b, x | y) for a, x in by_constant.items() for b, y in self._table_forms(table).items()]
            by_constant = dict(sorted(joined, key=lambda form: _lateness(form[1])))
        constant = min(by_constant, key=lambda own: (own != 0, -_lateness(by_constant[own]), abs(own)))
        return Sum({**{(self.symbol(cell),): weight for cell, weight in by_constant[constant].items()}, (): constant})

    def joined(self, first: Sum, second: Sum) -> Sum:
        """Their sum, in which 1 - P(Y=0) becomes P(Y=1)."""
        total = first + second
        for key, weight in first.weights.items():
            if len(key) == 1 and len(key[0].outcome) == 1 and total.weights.get(key) == weight:
                observable = key[0].observable
                ((name, state),) = observable.outcome
                binary = len(self.model.variables[name]) == 2 and self.designs[observable.design].selector is None
                if binary and total.weights.get(()) == -weight:
                    other = self.symbol(replace(observable, outcome=((name, 1 - state),)), key[0].designs)
                    return total + Sum({key: -weight, (): weight, (other,): -weight})
        return total

    def _table_forms(self, table: Cells) -> dict[Fraction, _Margins]:
        """The shortest forms of one table's sum, by the constant that each takes out."""
        key = tuple(table.items())
        if key not in self._forms:
            first = next(iter(table))
            states = [[(name, k) for k in range(len(self.model.variables[name]))] for name, _ in first.outcome]
            # Lost records have no symbol, so their weight must go into the constant.
            lost = [weight for cell, weight in table.items() if cell.lost]
            weights = dict.fromkeys(product(*states), lost[0] if lost else Fraction(0))
            weights |= {cell.outcome: weight for cell, weight in table.items() if not cell.lost}
            forms = {
                shift: {replace(first, outcome=margin): own - shift for margin, own in _margins(weights, shift)}
                for shift in lost or sorted(set(weights.values()))
            }
            least = min(map(len, forms.values()))
            self._forms[key] = {shift: form for shift, form in forms.items() if len(form) == least}
        return self._forms[key]


def _lateness(margins: _Margins) -> int:
    return sum(state for margin in margins for _, state in margin.outcome)


def _margins(weights: Mapping[Setting, Fraction], skipped: Fraction) -> Iterator[tuple[Setting, Fraction]]:
    """Cover the cells whose weight is not `skipped` with margins of even weight, the coarsest first."""
    left = {cell: weight for cell, weight in weights.items() if weight != skipped}
    count = len(next(iter(weights)))
    for kept in (kept for size in range(1, count + 1) for kept in combinations(range(count), size)):
        margins: dict[Setting, list[Setting]] = {}
        for cell in weights if left else ():
            margins.setdefault(tuple(cell[place] for place in kept), []).append(cell)
        for margin, cells in margins.items():
            if cells[0] in left and all(left.get(cell) == left[cells[0]] for cell in cells):
                yield margin, left[cells[0]]
                for cell in cells:
                    del left[cell]
