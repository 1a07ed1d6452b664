"""Cost-to-go features and potentials for a batch of episodes."""

from collections.abc import Callable

import numpy as np

from itn_gym.agents.cost_to_go import options, prices
from itn_gym.agents.cost_to_go.graph import (
    Graph,
    Memory,
    Outlook,
    Search,
    build_graph,
    new_memory,
    new_search,
    window_steps,
)
from itn_gym.agents.cost_to_go.search import remaining_cost, solve, solve_unpriced
from itn_gym.common import threads
from itn_gym.common.memory import check_memory
from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.network.arrays import Model
from itn_gym.sim.conditions import expected
from itn_gym.sim.jit import Entry
from itn_gym.sim.simulator import Simulator
from itn_gym.sim.state import ExogenousState, State

# Rounds of price adjustment in an episode's first step, and in each later one.
FIRST_ROUNDS, ROUNDS = 20, 3
_MISFIT = "these features are for another scenario or batch; wrap each one anew"
_Part = tuple[slice, State, ExogenousState]


class CostToGo:
    """Searches the forecast for ``batch`` episodes of one network, step after step."""

    def __init__(self, network: Network, batch: int) -> None:
        self.network, self.batch = network, batch
        self.shape = network.option_count, len(options.FEATURES)
        self._graph = build_graph(network)
        each = sum(array.nbytes for array in new_memory(network, self._graph, 1))
        each += 8 * window_steps(network) * len(network.model.exogenous.channels)
        check_memory("the number of environments", batch, int(each + 8 * np.prod(self.shape)))
        self._memory = new_memory(network, self._graph, batch)
        self._next_step = 0
        self._features: np.ndarray | None = None
        self._searches: list[Callable[..., None]] = []

    def features(
        self, state: State, exo_state: ExogenousState, step: int, *, reuse: bool = False
    ) -> np.ndarray:
        """[episode, option, feature]. With ``reuse``, the next call overwrites the array.

        Prices carry over when this is the step after the last call's, and start afresh otherwise.
        """
        return self._features_of([(slice(0, self.batch), state, exo_state)], step, reuse)

    def observe(self, simulator: Simulator) -> np.ndarray:
        """The features of a simulator's episodes as they stand, on its threads."""
        return self._features_of(self._parts_of(simulator), simulator.step_index, reuse=False)

    def potentials(self, simulator: Simulator) -> np.ndarray:
        """Minus what each episode would still cost if nothing were scarce; 0 at its end."""
        nothing = np.empty((0, 0, 0), np.float32)
        return self._run(self._parts_of(simulator), simulator.step_index, 0, nothing)

    def _parts_of(self, simulator: Simulator) -> list[_Part]:
        if simulator.batch != self.batch:
            raise ITNError(_MISFIT)
        return [(part.episodes, part.state, part.exo_state) for part in simulator.parts]

    def _features_of(self, parts: list[_Part], step: int, reuse: bool) -> np.ndarray:
        rounds = ROUNDS
        if step == 0 or step != self._next_step:
            rounds = FIRST_ROUNDS
            for array in self._memory:
                array.fill(0)
        self._next_step = step + 1
        if not reuse or self._features is None:
            self._features = np.empty((self.batch, *self.shape), np.float32)
        self._run(parts, step, rounds, self._features)
        return self._features

    def _run(self, parts: list[_Part], step: int, rounds: int, out: np.ndarray) -> np.ndarray:
        network, potentials = self.network, np.zeros(self.batch)
        leads = min(window_steps(network), network.model.steps - step)
        while len(self._searches) < len(parts):
            own = new_search(network, self._graph)
            self._searches.append(_describe.given(network.model, self._graph, own, self._memory))

        def search(n: int) -> None:
            own, state, exo_state = parts[n]
            if state.stock_teu.shape != (len(network.model.slots), own.stop - own.start):
                raise ITNError(_MISFIT)
            out[own] = 0
            if leads:
                table = expected(network, exo_state, step, leads)
                self._searches[n](state, table, own.start, step, rounds, out[own], potentials[own])

        threads.each(search, range(len(parts)))
        return potentials

    def __reduce__(self) -> tuple:
        # Rebuilt rather than unpickled in place: the kernel trusts its arrays to be writable.
        return CostToGo, (self.network, self.batch), (self._memory, self._next_step)

    def __setstate__(self, saved: tuple[Memory, int]) -> None:
        self._memory, self._next_step = Memory._make(map(np.array, saved[0])), saved[1]


@Entry
def _describe(
    model: Model,
    graph: Graph,
    search: Search,
    memory: Memory,
    state: State,
    table: np.ndarray,
    first: int,
    step: int,
    rounds: int,
    out: np.ndarray,
    potentials: np.ndarray,
) -> None:
    """``memory`` is the whole batch's, and the rest is that of the part from ``first`` on."""
    leads = table.shape[1]
    for b in range(len(potentials)):
        now = Outlook(state, table, step, b)
        solve_unpriced(model, graph, now, search)
        if rounds == 0:
            potentials[b] = -remaining_cost(model, graph, now, search)
            continue
        options.write_regrets(model, graph, search, step, options.FREE_REGRET, out[b])
        price, stride = memory.price[first + b, step:], memory.stride[first + b, step:]
        load_teu = memory.freeway_teu[first + b, step:]
        search.use[:leads] = 0
        for _ in range(rounds):
            prices.retime_freeways(model, graph, now, load_teu, search)
            prices.set_tolls(model, graph, price, leads, search)
            solve(model, graph, step, leads, search)
            prices.project(model, graph, step, leads, search)
            prices.project_backlog(model, graph, now, search)
            prices.adjust_prices(model, graph, step, leads, price, stride, search)
            prices.remember_loads(model, graph, leads, load_teu, search)
        options.write_regrets(model, graph, search, step, options.REGRET, out[b])
        options.write_features(model, graph, now, search, out[b])
