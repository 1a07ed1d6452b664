"""Routes through a window, as columns of a linear program."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from itn_gym.agents.planning.problem.program import Program
from itn_gym.agents.planning.problem.time_expanded import StaticNetwork, TimeExpandedNetwork
from itn_gym.sim.jit import Entry


class Columns(NamedTuple):
    """Routes, and the program's extra variables, as the quantities that each adds to."""

    length: np.ndarray
    quantities: np.ndarray
    """Of all columns in turn."""
    source: np.ndarray
    """Where a route begins; -1 for an extra variable."""
    cost: np.ndarray
    name: np.ndarray
    """A hash, by which a route is recognised."""

    def where(self, is_kept: np.ndarray) -> "Columns":
        quantities = self.quantities[np.repeat(is_kept, self.length)]
        return Columns(self.length[is_kept], quantities, *(values[is_kept] for values in self[2:]))

    def joined(self, other: "Columns") -> "Columns":
        return Columns(*map(np.concatenate, zip(self, other, strict=True)))


def extra_columns(quantities: np.ndarray, cost: np.ndarray) -> Columns:
    ones = np.ones(len(cost), np.int64)
    return Columns(ones, quantities.astype(np.int64), -ones, cost, quantities)


def trace(program: Program, best: np.ndarray, sources: np.ndarray, chosen: np.ndarray) -> Columns:
    """The routes that take the ``best`` legs from the chosen rows of (step, node, demand)."""
    window, count = program.window, len(chosen)
    length, name = np.empty((2, count), np.int64)
    quantities = np.empty(count * (window.horizon + 2), np.int64)
    routes = Columns(length, quantities, chosen, np.empty(count), name)
    layout = program.first_delivery, program.first_move, window.option_count
    _trace(window.edges, window.legs, best, sources, *layout, routes)
    return routes._replace(quantities=quantities[: length.sum()])


@Entry
def _trace(
    edges: StaticNetwork,
    legs: TimeExpandedNetwork,
    best: np.ndarray,
    sources: np.ndarray,
    first_delivery: int,
    first_move: int,
    options: int,
    routes: Columns,
) -> None:
    n = 0
    for r in range(len(routes.source)):
        source = routes.source[r]
        step, node, d = sources[source, 0], sources[source, 1], sources[source, 2]
        first, cost, name = n, 0.0, source + 1
        if step % legs.horizon == 0:
            option = edges.option[legs.edge[best[step, node, d]], d]
            routes.quantities[n] = first_move + step // legs.horizon * options + option
            n += 1
        while step >= 0 and node != edges.destination[d]:
            leg = best[step, node, d]
            edge = legs.edge[leg]
            routes.quantities[n] = leg
            n += 1
            cost += edges.weight[d] * legs.cost[leg]
            name = (name * 6364136223846793005 + leg) * 1442695040888963407
            name ^= name >> 29
            step, node = legs.arrival[leg], edges.head[edge]
            if step < 0:
                cost += edges.end_cost[edge, d]
        if step >= 0:
            routes.quantities[n] = first_delivery + step * len(edges.weight) + d
            n += 1
        routes.length[r], routes.cost[r], routes.name[r] = n - first, cost, name


class Entries(NamedTuple):
    """Part of a matrix, ordered by column."""

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray


def entries(
    matrix: sparse.csc_array, columns: Columns, place: np.ndarray, first: int, with_source: bool
) -> Entries:
    """The columns' coefficients in the rows whose ``place`` in the model is at least ``first``.

    ``with_source`` adds the 1 that a route has in the row of its source.
    """
    starts, rows = (np.asarray(a, np.int64) for a in (matrix.indptr, matrix.indices))
    most = len(columns.length) + (starts[columns.quantities + 1] - starts[columns.quantities]).sum()
    found = Entries(np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most))
    seen_at = np.full(len(place), -1)
    count = _gather(starts, rows, matrix.data, columns, place, first, with_source, seen_at, found)
    return Entries(*(values[:count] for values in found))


@Entry
def _gather(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    columns: Columns,
    place: np.ndarray,
    first: int,
    with_source: bool,
    seen_at: np.ndarray,
    found: Entries,
) -> int:
    count = end = 0
    for column in range(len(columns.length)):
        own = count
        if with_source and columns.source[column] >= 0:
            found.row[count], found.column[count] = columns.source[column], column
            found.value[count] = 1.0
            count += 1
        end += columns.length[column]
        for quantity in columns.quantities[end - columns.length[column] : end]:
            for term in range(starts[quantity], starts[quantity + 1]):
                row = rows[term]
                if place[row] < first:
                    continue
                if seen_at[row] < own:
                    found.row[count], found.column[count] = place[row], column
                    found.value[count], seen_at[row] = 0.0, count
                    count += 1
                found.value[seen_at[row]] += values[term]
    return count
