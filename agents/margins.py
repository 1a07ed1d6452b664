"""Safety margins: planning as if things were worse than forecast."""

import copy
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from itn_gym.network import Network
from itn_gym.scenario.schema.disruptions import SLOW
from itn_gym.scenario.schema.timing import floor_steps
from itn_gym.sim.conditions import Conditions
from itn_gym.sim.situation import Situation

TUNED_FILE = Path(__file__).with_name("tuned_margins.json")
GENERAL = "general"


class Margins(NamedTuple):
    traffic_margin: float = 0.0
    """A share more of other traffic, from the next step on."""
    delay_margin: float = 0.0
    """A share more of each link's mean delay under way."""
    due_margin: float = 0.0
    """Hours off every due time."""

    def forecast(self, situation: Situation, steps: int) -> Conditions:
        conditions = situation.forecast(steps)
        if not (self.traffic_margin or self.delay_margin):
            return conditions
        model, table = situation.network.model, conditions.table.copy()
        table[1:, model.freeways["density_channel"]] *= 1 + self.traffic_margin
        disruptions, channels = model.exogenous.disruptions, model.exogenous.delays
        slow = disruptions[(disruptions["effect"] == SLOW) & (disruptions["expected"] == 1)]
        means = np.bincount(
            slow["channel"], slow["probability"] * slow["mean_size"], table.shape[1]
        )
        table[:, channels] += np.floor(self.delay_margin * means[channels] + 0.5)
        return Conditions(situation.network, table)

    def hurried(self, situation: Situation) -> Situation:
        """The situation with earlier due times, for the optimiser and its rollouts alike."""
        network, step = situation.network, situation.step
        steps = min(floor_steps(self.due_margin, network.model.step_hours), network.model.steps)
        if not steps or not network.start.due_teu.size:
            return situation
        dues = network.model.dues.copy()
        dues["step"] = np.maximum(dues["step"] - steps, dues["release"])
        due_teu, later = np.zeros_like(situation.state.due_teu), situation.state.due_teu[step + 1 :]
        due_teu[step + 1 :][: len(later[steps:])] = later[steps:]
        backlog_teu = situation.state.backlog_teu + later[:steps].sum(axis=0)

        hurried = copy.copy(situation)
        hurried.network = Network.__new__(Network)  # a copy would compile the scenario again
        vars(hurried.network).update(vars(network), model=network.model._replace(dues=dues))
        hurried.state = situation.state._replace(due_teu=due_teu, backlog_teu=backlog_teu)
        return hurried


@cache
def _tuned() -> dict[str, dict[str, float]]:
    return json.loads(TUNED_FILE.read_text("utf-8"))


def tuned_margins(network: Network) -> Margins:
    """Those of a bundled scenario, and the general ones for any other network."""
    own = _tuned().get(network.scenario.name)
    found = own if own and own.get("options") == network.option_count else _tuned()[GENERAL]
    return Margins._make(float(found[name]) for name in Margins._fields)
