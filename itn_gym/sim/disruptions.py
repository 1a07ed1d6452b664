"""Where disruptions are in force in a step, for the first episode of a batch."""

import numpy as np

from itn_gym.network.arrays import Model
from itn_gym.sim.state import ExogenousState


def struck(model: Model, exo_state: ExogenousState, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Which links and which nodes have other limits or traffic than planned."""
    step = min(step, exo_state.added.shape[1] - 1)
    changed = (exo_state.added[:, step, 0] != 0) | (exo_state.factor[:, step, 0] != 1)
    # The appended False answers for index -1: no row, no channel or no freeway.
    hit = np.append(np.append(changed, False)[model.exogenous.channels["row"]], False)
    jammed = np.append(hit[model.freeways["density_channel"]], False)[model.links["freeway"]]
    links = hit[model.links["entry_channel"]] | hit[model.links["timetable_channel"]] | jammed
    return links, hit[model.nodes["load_channel"]]


def late_steps(model: Model, exo_state: ExogenousState, step: int) -> np.ndarray:
    """[link]: the longest extra time of the departures that are under way, used or not."""
    is_slow, rows = model.links["delay_channel"] >= 0, model.exogenous.channels["row"]
    links, added = model.links[is_slow], exo_state.added[:, :step, 0].T
    extra = added[:, rows[links["delay_channel"]]]
    # Every step has a draw, also one without a departure.
    timetables = links["timetable_channel"]
    teu = model.exogenous.nominal[timetables, :step].T
    changed = (teu + added[:, rows[timetables]]) * exo_state.factor[rows[timetables], :step, 0].T
    has_left = np.where(rows[timetables] >= 0, changed, teu) > 0
    is_under_way = has_left & (np.arange(step)[:, None] + links["steps"] + extra > step)
    late = np.zeros(len(model.links), np.int64)
    late[is_slow] = extra.max(axis=0, where=is_under_way, initial=0)
    return late
