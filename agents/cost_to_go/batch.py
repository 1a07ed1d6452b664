"""Running a search for a batch of episodes, step after step and on the simulator's threads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from itn_gym.common import threads
from itn_gym.common.memory import check_memory
from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.sim.conditions import expected
from itn_gym.sim.simulator import Simulator
from itn_gym.sim.state import ExogenousState, State

_MISFIT = "these features are for another scenario or batch; wrap each one anew"
_Part = tuple[slice, State, ExogenousState]


class BatchSearch(ABC):
    """Gives a row of ``FEATURES`` for each option of ``batch`` episodes of one network."""

    FEATURES: ClassVar[tuple[str, ...]]

    def __init__(self, network: Network, batch: int, window: int, rounds: tuple[int, int]) -> None:
        """``rounds`` of price adjustment: in an episode's first step, and in each later one."""
        self.network, self.batch, self._window, self._rounds = network, batch, window, rounds
        self.shape = network.option_count, len(self.FEATURES)
        each = sum(array.nbytes for array in self._new_memory(1))
        each += 8 * window * len(network.model.exogenous.channels)
        check_memory("the number of environments", batch, int(each + 8 * np.prod(self.shape)))
        self._memory = self._new_memory(batch)
        self._next_step = 0
        self._features: np.ndarray | None = None
        self._searches: list[Callable[..., None]] = []
        self.last_potentials = np.zeros(batch)

    @abstractmethod
    def _new_memory(self, batch: int) -> Any:
        """A named tuple of what the episodes carry from step to step. Zeros are a fresh start."""

    @abstractmethod
    def _new_search(self) -> Callable[..., None]:
        """The kernel, bound to the memory and to scratch space of its own."""

    def features(
        self, state: State, exo_state: ExogenousState, step: int, *, reuse: bool = False
    ) -> np.ndarray:
        """[episode, option, feature]. With ``reuse``, the next call overwrites the array.

        Prices carry over when this is the step after the last call's, and start afresh otherwise.
        """
        return self._features_of([(slice(0, self.batch), state, exo_state)], 1, step, reuse)

    def observe(self, simulator: Simulator) -> np.ndarray:
        """The features of a simulator's episodes as they stand, on its threads."""
        parts = self._parts_of(simulator)
        return self._features_of(parts, simulator.num_threads, simulator.step_index, reuse=False)

    def follow(self, leaders: np.ndarray) -> None:
        """Give each episode the prices of its leader, which leads itself."""
        for array in self._memory:
            for own, leader in enumerate(leaders.tolist()):
                if own != leader:
                    array[own] = array[leader]

    def _parts_of(self, simulator: Simulator) -> list[_Part]:
        if simulator.batch != self.batch:
            raise ITNError(_MISFIT)
        return [(part.episodes, part.state, part.exo_state) for part in simulator.parts]

    def _features_of(
        self, parts: list[_Part], num_threads: int, step: int, reuse: bool
    ) -> np.ndarray:
        first_rounds, rounds = self._rounds
        if step == 0 or step != self._next_step:
            rounds = first_rounds
            for array in self._memory:
                array.fill(0)
        self._next_step = step + 1
        if not reuse or self._features is None:
            self._features = np.empty((self.batch, *self.shape), np.float32)
        self.last_potentials = self._run(parts, num_threads, step, rounds, self._features)
        return self._features

    def _run(
        self, parts: list[_Part], num_threads: int, step: int, rounds: int, out: np.ndarray
    ) -> np.ndarray:
        network, potentials = self.network, np.zeros(self.batch)
        leads = min(self._window, network.model.steps - step)
        while len(self._searches) < len(parts):
            self._searches.append(self._new_search())

        def search(n: int) -> None:
            own, state, exo_state = parts[n]
            if state.stock_teu.shape != (len(network.model.slots), own.stop - own.start):
                raise ITNError(_MISFIT)
            out[own] = 0
            if leads:
                table = expected(network, exo_state, step, leads)
                now = state, exo_state.added, table, own.start, step
                self._searches[n](*now, rounds, out[own], potentials[own])

        threads.each(search, range(len(parts)), num_threads)
        return potentials

    def __reduce__(self) -> tuple:
        # Rebuilt rather than unpickled in place: the kernel trusts its arrays to be writable.
        return type(self), (self.network, self.batch), (self._memory, self._next_step)

    def __setstate__(self, saved: tuple[Any, int]) -> None:
        self._memory, self._next_step = self._memory._make(map(np.array, saved[0])), saved[1]
