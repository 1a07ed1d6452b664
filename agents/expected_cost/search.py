"""The search for a batch of episodes: features for a policy, and a potential for shaping."""

from collections.abc import Callable

import numpy as np

from itn_gym.agents.cost_to_go.batch import BatchSearch
from itn_gym.agents.cost_to_go.graph import Outlook
from itn_gym.agents.expected_cost import features, induction, legs, prices, sources
from itn_gym.agents.expected_cost.arrays import (
    Graph,
    Memory,
    Search,
    build_graph,
    new_memory,
    new_search,
)
from itn_gym.network import Network
from itn_gym.network.arrays import Model
from itn_gym.sim.jit import Entry
from itn_gym.sim.state import State

# The last rounds of a step mend only the near future, which has few steps left to settle in.
NEAR_ROUNDS, NEAR_LEADS = 4, 20


class ExpectedCost(BatchSearch):
    """Searches for expected costs. Policy format 2 is tied to it.

    ``last_potentials`` has minus what each episode will still cost, by the last search.
    """

    FEATURES, ROUNDS = features.FEATURES, (32, 6)

    def __init__(self, network: Network, batch: int) -> None:
        self._graph = build_graph(network)
        super().__init__(network, batch, self._graph.window)

    def _new_memory(self, batch: int) -> Memory:
        return new_memory(self.network, self._graph, batch)

    def _new_search(self) -> Callable[..., None]:
        own = new_search(self.network, self._graph)
        return _describe.given(self.network.model, self._graph, own, self._memory)


@Entry
def _describe(
    model: Model,
    graph: Graph,
    search: Search,
    memory: Memory,
    state: State,
    known: np.ndarray,
    table: np.ndarray,
    first: int,
    step: int,
    rounds: int,
    out: np.ndarray,
    potentials: np.ndarray,
) -> None:
    leads, lane_teu = table.shape[1], search.rows[4]
    for b in range(len(out)):
        now, own = Outlook(state, table, step, b), first + b
        price, stride = memory.price[own, step:], memory.stride[own, step:]
        entering, load = memory.entering[own, step:], memory.load[own, step:]
        sunk = sources.list_sources(model, graph, now, search)
        legs.read_limits(model, graph, now, search)
        legs.cost_fixed_legs(model, graph, now, known, search)
        for d in range(len(model.demands)):
            sources.fill_lanes(model, graph, now, d, search, lane_teu)
        split, vessel = memory.split[own], memory.vessel[own]
        for number in range(rounds):
            is_full = number < rounds - NEAR_ROUNDS
            near = leads if is_full else min(leads, NEAR_LEADS)
            legs.cost_freeways(model, graph, now, entering, load, near, search)
            prices.set_tolls(model, graph, price, entering, near, leads, search)
            prices.toll_vessels(model, graph, now, vessel, near, search)
            induction.solve(graph, near, leads, search)
            if number % 4 == 0:
                for d in range(len(model.demands)):
                    sources.assign_lanes(graph, d, search, lane_teu)
            induction.project(model, graph, step, near, leads, split, search)
            if number == rounds - 1:
                shares = split[step % len(split)]
                features.write_features(model, graph, now, entering, shares, search, out[b])
            tolls = prices.adjust_prices(model, graph, near, price, stride, search)
            tolls += prices.adjust_vessels(model, graph, now, vessel, near, search)
            tolls += prices.remember_flows(model, graph, near, entering, load, search)
            if is_full:
                potentials[b] = (
                    model.mean_weight * tolls - sunk - sources.worth(model, graph, search)
                )
