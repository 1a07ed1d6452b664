"""Demand, traffic and limits over a run of steps: forecast, sampled or true."""

from functools import cached_property

import numpy as np

from itn_gym.network import Network
from itn_gym.network.arrays import UNLIMITED, ExogenousModel
from itn_gym.sim.exogenous import forecast, reveal, reveal_delays
from itn_gym.sim.jit import Entry
from itn_gym.sim.state import ExogenousState


class Conditions:
    """One course of demand, traffic and limits. Row 0 of each array is the present step."""

    def __init__(self, network: Network, table: np.ndarray) -> None:
        self._model = network.model
        self.table = np.ascontiguousarray(table, dtype=np.float64)
        """[step, channel]"""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def demand_teu(self) -> np.ndarray:
        """[step, demand]: what is released in the step."""
        return self.table[:, : len(self._model.demands)]

    @property
    def other_density(self) -> np.ndarray:
        """[step, freeway], the freeways in the order of their links."""
        return self.table[:, self._model.freeways["density_channel"]]

    @cached_property
    def entry_teu(self) -> np.ndarray:
        """[step, link]: what the entry rate and the timetable admit in the step; inf for all."""
        links = self._model.links
        entry_teu = self._limits(links["entry_channel"])
        return np.minimum(entry_teu, self._limits(links["timetable_channel"]))

    @cached_property
    def load_teu(self) -> np.ndarray:
        """[step, node]: what can leave the node in the step; inf for all."""
        return self._limits(self._model.nodes["load_channel"])

    @cached_property
    def extra_steps(self) -> np.ndarray:
        """[step, link]: how much longer than planned a trip takes that starts in the step."""
        links = self._model.links
        steps = self.table[:, links["delay_channel"]].clip(0, links["most_extra_steps"])
        return steps.astype(np.int64)

    def _limits(self, channels: np.ndarray) -> np.ndarray:
        teu = self.table[:, channels]
        return np.where((channels < 0) | (teu > UNLIMITED**0.5), np.inf, teu)


def expected(network: Network, exo_state: ExogenousState, step: int, steps: int) -> np.ndarray:
    """The forecast for every episode of a batch, as [channel, lead, batch]."""
    table = np.empty((len(network.model.exogenous.channels), steps, exo_state.noise.shape[1]))
    _expect(network.model.exogenous, exo_state, step, table)
    return table


def unrolled(
    network: Network,
    exo_state: ExogenousState,
    step: int,
    steps: int,
    keys: np.ndarray,
    *,
    scripted: bool,
) -> list[Conditions]:
    """How one episode goes on under each key, with or without the unannounced script."""
    present = expected(network, exo_state, step, 1)[:, 0]
    table = np.tile(present, (steps, 1, len(keys)))
    exo_states = ExogenousState._make(np.repeat(array, len(keys), axis=-1) for array in exo_state)
    _unroll(network.model.exogenous, exo_states, keys, step, scripted, table)
    return [Conditions(network, table[:, :, b]) for b in range(len(keys))]


@Entry
def _expect(
    exogenous: ExogenousModel, exo_state: ExogenousState, step: int, table: np.ndarray
) -> None:
    for c in range(len(table)):
        forecast(exogenous, exo_state, c, step, 1.0, np.inf, table[c])


@Entry
def _unroll(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    keys: np.ndarray,
    step: int,
    scripted: bool,
    table: np.ndarray,
) -> None:
    for lead in range(len(table)):
        if lead:
            reveal(exogenous, exo_state, keys, step + lead, scripted, table[lead])
        reveal_delays(exogenous, exo_state, keys, step + lead, scripted, table[lead])
