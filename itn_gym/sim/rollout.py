"""Trying out a plan: the simulator's own stages, under conditions that a planner supplies."""

import numpy as np

from itn_gym.errors import ITNError
from itn_gym.network import Network
from itn_gym.network.arrays import Model
from itn_gym.sim import dynamics, rows
from itn_gym.sim.conditions import Conditions
from itn_gym.sim.costs import write_reward
from itn_gym.sim.jit import Entry
from itn_gym.sim.simulator import as_action, nan_error
from itn_gym.sim.state import Scratch, State, copied, new_scratch


class Rollout:
    """Steps a copy of one episode through ``conditions``; the last step pays the end penalty."""

    def __init__(self, network: Network, state: State, step: int, conditions: Conditions) -> None:
        channels, most = len(network.model.exogenous.channels), network.max_horizon
        if conditions.table.shape[1:] != (channels,) or len(conditions) > most:
            raise ITNError(
                f"these conditions are not for {network.scenario.name}; take them from the same "
                "situation's forecast() or sample_futures()"
            )
        self.network, self.conditions = network, conditions
        self.state, self.scratch = copied(state), new_scratch(network, 1)
        self.first_step = step
        self.lead = 0
        """How many steps have been taken."""
        self._reward = np.zeros(1)

    def step(self, action: np.ndarray) -> float:
        """Apply an action and return its cost."""
        if self.lead >= len(self.conditions):
            raise IndexError("the rollout has reached the end of its conditions")
        action = as_action(action, (self.network.option_count,))[None]
        model, table = self.network.model, self.conditions.table
        arguments = (
            self.state,
            self.scratch,
            table,
            self.first_step,
            self.lead,
            action,
            self._reward,
        )
        if not _advance(model, *arguments):
            raise nan_error(self.network, action)
        self.lead += 1
        return -float(self._reward[0])


def action_from_arc_flows(
    model: Model, at_hand_teu: np.ndarray, flow_teu: np.ndarray
) -> np.ndarray:
    """The action that sends ``flow_teu`` [arc] and holds the rest of ``at_hand_teu`` [slot].

    Where more is wanted than is at hand, the flows shrink in proportion.
    """
    tails = model.arcs["tail_slot"]
    flow_teu = np.maximum(flow_teu, 0.0)
    sent = np.bincount(tails, flow_teu, len(at_hand_teu))
    total = np.maximum(sent, at_hand_teu)
    total[total == 0] = 1.0
    action = np.empty(len(sent) + len(tails), np.float32)
    action[model.slots["option"]] = 1 - sent / total
    action[model.arcs["option"]] = flow_teu / total[tails]
    return action


@Entry
def _advance(
    model: Model,
    state: State,
    scratch: Scratch,
    table: np.ndarray,
    first_step: int,
    lead: int,
    action: np.ndarray,
    reward: np.ndarray,
) -> bool:
    if not dynamics.read_action(action, scratch):
        return False
    is_last = lead + 1 == len(table)
    for c in model.exogenous.delays:
        rows.fill(state.now, c, table[lead, c])
    dynamics.finish_step(model, state, scratch, first_step + lead, is_last)
    write_reward(scratch, reward)
    if not is_last:
        for c in range(len(state.now)):
            rows.fill(state.now, c, table[lead + 1, c])
        dynamics.begin_step(model, state, first_step + lead + 1)
    return True
