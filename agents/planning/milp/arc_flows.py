"""Problem (19) written out in full, with a variable for each demand on each leg that it reaches."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from itn_gym.agents.planning.problem.program import Program
from itn_gym.agents.planning.problem.window import Window


class Flows(NamedTuple):
    """The flow variables. The program's extra variables come after them."""

    leg: np.ndarray
    demand: np.ndarray


def reachable_flows(window: Window) -> Flows:
    legs, edges = window.legs, window.edges
    reached = window.supply_teu > 0
    usable = edges.option[legs.edge] >= 0
    bounds = np.searchsorted(legs.start, np.arange(window.steps + 1))
    for step in range(window.steps):
        own = np.arange(bounds[step], bounds[step + 1])
        usable[own] &= reached[step, edges.tail[legs.edge[own]]]
        own = own[legs.arrival[own] >= 0]
        np.logical_or.at(reached, (legs.arrival[own], edges.head[legs.edge[own]]), usable[own])
    return Flows(*np.nonzero(usable))


def objective(program: Program, flows: Flows) -> np.ndarray:
    """(14)-(18), less the window's sunk cost."""
    (leg, demand), edges, legs = flows, program.window.edges, program.legs
    penalty = np.where(legs.arrival[leg] < 0, edges.end_cost[legs.edge[leg], demand], 0.0)
    cost = edges.weight[demand] * legs.cost[leg] + penalty + program.window.tie_break[leg]
    return np.concatenate([cost, program.extras().cost])


def balance(program: Program, flows: Flows) -> tuple[sparse.csr_array, np.ndarray]:
    """(1)-(3), (7) and (8), as equations: all that comes to a node leaves on a link, or stays."""
    (leg, demand), edges, legs = flows, program.window.edges, program.legs
    supply, edge, arrival = program.window.supply_teu, legs.edge[leg], legs.arrival[leg]
    goes_on = np.flatnonzero((arrival >= 0) & (edges.head[edge] != edges.destination[demand]))
    out_of = np.ravel_multi_index((legs.start[leg], edges.tail[edge], demand), supply.shape)
    heads = arrival[goes_on], edges.head[edge[goes_on]], demand[goes_on]
    into = np.ravel_multi_index(heads, supply.shape)
    places, rows = np.unique(np.concatenate([out_of, into]), return_inverse=True)
    signs = np.repeat([1.0, -1.0], [len(out_of), len(into)])
    columns = np.concatenate([np.arange(len(leg)), goes_on])
    shape = len(places), _variable_count(program, flows)
    return sparse.csr_array((signs, (rows, columns)), shape), supply.take(places)


def limits(program: Program, flows: Flows) -> tuple[sparse.csr_array, np.ndarray]:
    """The program's rows, with each quantity written as a sum of variables."""
    (leg, demand), window, legs = flows, program.window, program.legs
    edges, edge, arrival = window.edges, legs.edge[leg], legs.arrival[leg]
    delivers = np.flatnonzero((arrival >= 0) & (edges.head[edge] == edges.destination[demand]))
    delivery = program.first_delivery + arrival * len(edges.weight) + demand
    future, lead = np.divmod(legs.start[leg], window.horizon)
    is_first = np.flatnonzero(lead == 0)
    move = program.first_move + future * window.option_count + edges.option[edge, demand]
    extras, count = (
        np.arange(program.first_extra, program.quantities),
        _variable_count(program, flows),
    )

    quantities = np.concatenate([leg, delivery[delivers], move[is_first], extras])
    columns = np.concatenate([np.arange(len(leg)), delivers, is_first, np.arange(len(leg), count)])
    terms = np.ones(len(quantities)), (quantities, columns)
    matrix = program.matrix() @ sparse.csc_array(terms, (program.quantities, count))
    rows = np.flatnonzero(program.limits() < np.inf)
    return matrix.tocsr()[rows], program.limits()[rows]


def _variable_count(program: Program, flows: Flows) -> int:
    return len(flows.leg) + program.quantities - program.first_extra
