"""The observation: its entries, their names and bounds, and the kernel that fills them in."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itn_gym.network import Network
from itn_gym.network.arrays import ExogenousModel, Model
from itn_gym.sim.exogenous import forecast, new_outlook
from itn_gym.sim.jit import Entry, tight_kernel
from itn_gym.sim.state import ExogenousState, State
from itn_gym.sim.vectors import WIDTH, empty_on_line, load, stream

# A row that is read back at once would wait for its own stores.
_STAGED_ROWS = 8


class Block(NamedTuple):
    size: int
    low: float
    high: float | np.ndarray
    names: Iterator[str]


class Workspace(NamedTuple):
    """Scratch space of ``observe``."""

    outlook: np.ndarray
    staged: np.ndarray
    """Rows on their way past the cache. Without any, nothing is streamed."""


def new_workspace(network: Network, streamed: int = 0) -> Workspace:
    """``streamed`` episodes must fill whole cache lines of every row of the observations."""
    leads = network.model.exogenous.forecast_steps
    shape = max(_STAGED_ROWS, leads) if streamed else 0, streamed
    return Workspace(new_outlook(leads), empty_on_line(shape, np.dtype(np.float32)))


def blocks(network: Network) -> list[Block]:
    """The observation's parts, in the order in which ``observe`` writes them."""
    scenario, model, exogenous = network.scenario, network.model, network.model.exogenous
    demands, links, nodes = scenario.demand_names(), scenario.link_names(), scenario.nodes
    slots, arcs, leads = model.slots, model.arcs, range(exogenous.forecast_steps)
    dated = [demands[d] for d in np.flatnonzero(model.demands["due_row"] >= 0)]
    most = volume_bound(model.steps)

    at_hand = (f"at_hand[{demands[s['demand']]}, {nodes[s['node']].id}]" for s in slots)
    under_way = (
        f"under_way[{demands[arc['demand']]}, {links[arc['link']]}, +{lead}]"
        for arc in arcs
        for lead in range(1, arc["end_row"] - arc["first_row"] + 1)
    )
    travel = (f"travel_time[{links[link]}]" for link in model.freeways["link"])
    forecasts = (
        "{}[{}, +{}]".format(*network.channel_names[c], lead)
        for c in exogenous.varying
        for lead in leads
    )
    dues = (
        f"due[{name}, +{lead}]" if lead else f"backlog[{name}]" for name in dated for lead in leads
    )
    highs = np.repeat(exogenous.channels["observation_high"][exogenous.varying], len(leads))
    return [
        Block(1, 0.0, 1.0, iter(["time_left"])),
        Block(len(slots), 0.0, most, at_hand),
        Block(len(network.start.under_way_teu) - len(arcs), 0.0, most, under_way),
        Block(len(model.freeways), 0.0, 1.0, travel),
        Block(len(highs), 0.0, highs, forecasts),
        Block(len(dated) * len(leads), -most, most, dues),
        Block(len(model.stretches), 0.0, 1.0, (f"aboard[{s.id}]" for s in scenario.stretches)),
    ]


def bounds(network: Network) -> tuple[np.ndarray, np.ndarray]:
    parts = blocks(network)
    low = np.concatenate([np.full(part.size, part.low, np.float32) for part in parts])
    high = np.concatenate([np.full(part.size, part.high, np.float32) for part in parts])
    return low, high


@lru_cache(maxsize=8)
def size(network: Network) -> int:
    return sum(part.size for part in blocks(network))


def of(network: Network, state: State, exo_state: ExogenousState, step: int) -> np.ndarray:
    """The observations of a batch, as [entry, batch]."""
    out = np.empty((size(network), state.now.shape[1]), np.float32)
    fill = _observe_alone if out.shape[1] == 1 else _observe
    fill(network.model, state, exo_state, step, new_workspace(network), out, 0)
    return out


def names(network: Network) -> list[str]:
    return [name for part in blocks(network) for name in part.names]


def volume_bound(steps: int) -> float:
    """Volumes are in units of their demand's peak step, and clipped at ten times that per step."""
    return 10.0 * (steps + 1)


_volume_bound = tight_kernel(volume_bound)


def _fill(
    model: Model,
    state: State,
    exo_state: ExogenousState,
    step: int,
    own: Workspace,
    out: np.ndarray,
    first: int,
) -> None:
    """Fill ``out`` [entry, episode], from episode ``first`` on."""
    exogenous, width = model.exogenous, state.now.shape[1]
    most, leads = _volume_bound(model.steps), exogenous.forecast_steps
    for b in range(width):
        out[0, first + b] = 1 - step / model.steps
    to_entry = 1 + len(model.slots) - len(model.arcs)
    for demand in model.demands:
        scale, start, end = demand.observation_scale, demand.first_slot, demand.end_slot
        put_rows(out, 1, first, state.at_hand_teu, start, end, scale, most, own.staged)
        start, end = model.arcs[demand.first_arc].first_row, model.arcs[demand.end_arc - 1].end_row
        put_rows(out, to_entry, first, state.under_way_teu, start, end, scale, most, own.staged)
    n = len(state.under_way_teu) + to_entry
    for freeway in model.freeways:
        scale = 1 / model.links[freeway.link].steps
        n = put(out, n, first, state.travel_steps, freeway.link, scale, 1.0)
    put_forecasts(exogenous, exo_state, step, own.outlook, own.staged, out[n:], first)
    n += len(exogenous.varying) * leads
    for demand in model.demands:
        if demand.due_row >= 0:
            scale = demand.observation_scale
            n = put(out, n, first, state.backlog_teu, demand.due_row, scale, most)
            for later in range(step + 1, step + leads):
                if later < model.steps:
                    put(out, n, first, state.due_teu[later], demand.due_row, scale, most)
                else:
                    for b in range(width):
                        out[n, first + b] = 0.0
                n += 1
    for s in range(len(model.stretches)):
        capacity_teu = model.stretches[s].capacity_teu
        scale = 1 / capacity_teu if 0 < capacity_teu < np.inf else 1.0
        n = put(out, n, first, state.aboard_teu, s, scale, 1.0)


@tight_kernel
def put(
    out: np.ndarray, n: int, first: int, source: np.ndarray, row: int, scale: float, high: float
) -> int:
    for b in range(source.shape[1]):
        out[n, first + b] = max(min(source[row, b] * scale, high), -high)
    return n + 1


@tight_kernel
def put_rows(
    out: np.ndarray,
    to_entry: int,
    first: int,
    source: np.ndarray,
    start: int,
    end: int,
    scale: float,
    high: float,
    staged: np.ndarray,
) -> None:
    if source.shape[1] > 1 and len(staged):
        for done in range(start, end, _STAGED_ROWS):
            count = min(_STAGED_ROWS, end - done)
            for n in range(count):
                put(staged, n, 0, source, done + n, scale, high)
            stream_rows(out, done + to_entry, first, staged, count)
    else:
        for row in range(start, end):
            put(out, row + to_entry, first, source, row, scale, high)


@tight_kernel
def put_forecasts(
    exogenous: ExogenousModel,
    exo_state: ExogenousState,
    step: int,
    outlook: np.ndarray,
    staged: np.ndarray,
    out: np.ndarray,
    first: int,
) -> None:
    streams, leads = exo_state.noise.shape[1] > 1 and len(staged) > 0, exogenous.forecast_steps
    target, start = (staged, 0) if streams else (out, first)
    for n in range(len(exogenous.varying) if streams else 1):
        channels = exogenous.varying[n : n + 1] if streams else exogenous.varying
        forecast(exogenous, exo_state, channels, step, True, outlook, target, start)
        if streams:
            stream_rows(out, n * leads, first, staged, leads)


@tight_kernel
def stream_rows(out: np.ndarray, n: int, first: int, staged: np.ndarray, count: int) -> None:
    for row in range(count):
        for b in range(0, staged.shape[1], WIDTH):
            stream(out, (n + row, first + b), load(staged, (row, b)))


observe = tight_kernel(_fill)
_observe, _observe_alone = Entry(_fill), Entry(_fill, alone=("state", "exo_state", "out"))
