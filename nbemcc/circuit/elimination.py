"""Sums variables out of a product of sparse tables, and writes the arithmetic into a circuit.

All records are handled at once. A table is stored once for each kind of record that it can tell apart.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Ints, distinct_rows, ranges, row_keys
from nbemcc.base.errors import TooLargeError, magnitude
from nbemcc.circuit.builder import ONE, ZERO, Builder


@dataclass(frozen=True)
class Factor:
    """Rows that are absent are 0. A row's value is the product of its `nodes`: 1 if there are none."""

    record_kind: Ints
    """The kind of each record."""
    row_kind: Ints
    """The kind of record that each row is for, in ascending order."""
    columns: Mapping[int, Ints]
    nodes: tuple[Ints, ...] = ()

    def __len__(self) -> int:
        return len(self.row_kind)


def check_rows(rows: int) -> None:
    if rows > limits.FACTOR_ROWS:
        raise TooLargeError(
            f"it needs a table of {magnitude(math.log2(rows))} rows, and the limit is {limits.FACTOR_ROWS:,}"
        )


def contract(builder: Builder, factors: list[Factor], sizes: Mapping[int, int]) -> Ints:
    """For each record, the node that holds the sum over all variables of the product of the factors."""
    pool = dict(enumerate(factors))
    holders: dict[int, set[int]] = {}
    for key, factor in pool.items():
        for variable in factor.columns:
            holders.setdefault(variable, set()).add(key)

    def cost(variable: int) -> float:
        return sum(
            math.log2(sizes[v]) for v in {v for key in holders[variable] for v in pool[key].columns} - {variable}
        )

    costs = {variable: cost(variable) for variable in sorted(holders)}
    while costs:
        variable = min(costs, key=costs.__getitem__)
        keys = set(holders[variable])
        joined = _join_all(builder, [pool.pop(key) for key in sorted(keys)])
        done = {v for v in joined.columns if holders[v] <= keys}
        pool[min(keys)] = summed = _sum_out(builder, joined, done)
        for v in done:
            del costs[v]
        for v in summed.columns:
            holders[v] = (holders[v] - keys) | {min(keys)}
        costs.update({v: cost(v) for v in summed.columns})
    result = _multiplied(builder, _join_all(builder, list(pool.values())))
    by_kind = np.full(int(result.record_kind.max()) + 1, ZERO)
    by_kind[result.row_kind] = result.nodes[0] if result.nodes else ONE
    return by_kind[result.record_kind]


def _join_all(builder: Builder, factors: list[Factor]) -> Factor:
    """Constant tables go first, since they only remove rows and cost no arithmetic."""
    factors = sorted(factors, key=lambda factor: (len(factor.nodes), len(factor.columns), len(factor)))
    joined = factors[0]
    for factor in factors[1:]:
        joined = _join(_multiplied(builder, joined), factor)
    return joined


def _join(first: Factor, second: Factor) -> Factor:
    example, record_kind = distinct_rows([first.record_kind, second.record_kind], len(first.record_kind))
    kind, mine = _matches(first.record_kind[example], first.row_kind)
    shared = [variable for variable in first.columns if variable in second.columns]
    wanted = [second.record_kind[example][kind], *(first.columns[variable][mine] for variable in shared)]
    offered = [second.row_kind, *(second.columns[variable] for variable in shared)]
    keys = row_keys([np.concatenate(pair) for pair in zip(wanted, offered, strict=True)], len(mine) + len(second))
    order = np.argsort(keys[len(mine) :], kind="stable")
    asking, theirs = _matches(keys[: len(mine)], keys[len(mine) :][order])
    mine, theirs = mine[asking], order[theirs]
    columns = {variable: column[theirs] for variable, column in second.columns.items() if variable not in shared}
    columns |= {variable: column[mine] for variable, column in first.columns.items()}
    nodes = (*(own[mine] for own in first.nodes), *(own[theirs] for own in second.nodes))
    return Factor(record_kind, kind[asking], columns, nodes)


def _matches(wanted: Ints, ascending: Ints) -> tuple[Ints, Ints]:
    """The positions of every pair of equal keys."""
    start = np.searchsorted(ascending, wanted)
    count = np.searchsorted(ascending, wanted, side="right") - start
    check_rows(int(count.sum()))
    return np.repeat(np.arange(len(wanted)), count), ranges(start, count)


def _multiplied(builder: Builder, factor: Factor) -> Factor:
    if len(factor.nodes) < 2:
        return factor
    first, kind = distinct_rows(factor.nodes, len(factor))
    products = builder.fresh(len(first))
    builder.define(products, factor.nodes[0][first], factor.nodes[1][first])
    return replace(factor, nodes=(products[kind],))


def _sum_out(builder: Builder, factor: Factor, variables: set[int]) -> Factor:
    kept = {variable: column for variable, column in factor.columns.items() if variable not in variables}
    first, kind = distinct_rows([factor.row_kind, *kept.values()], len(factor))
    summed = Factor(factor.record_kind, factor.row_kind[first], {v: column[first] for v, column in kept.items()})
    if len(first) == len(factor) and len(factor.nodes) < 2:
        return replace(summed, nodes=tuple(own[first] for own in factor.nodes))
    sums = builder.fresh(len(first))
    left, right, *_ = *factor.nodes, np.full(len(factor), ONE), ONE
    builder.define(sums[kind], np.asarray(left), right if len(factor.nodes) == 2 else ONE)
    return replace(summed, nodes=(sums,))
