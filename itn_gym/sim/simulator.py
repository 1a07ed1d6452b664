"""A batch of episodes that step together. Every environment is one of these with an interface."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from itn_gym.common import threads
from itn_gym.common.checks import check_count
from itn_gym.common.memory import check_memory
from itn_gym.errors import ITNError
from itn_gym.jit import EntryPoint
from itn_gym.network import Network
from itn_gym.network.arrays import Model, Start
from itn_gym.network.lender import Lender
from itn_gym.scenario import Scenario
from itn_gym.sim import draws, dynamics, observation
from itn_gym.sim.costs import write_reward
from itn_gym.sim.exogenous import forget, new_outlook, reveal, reveal_delays
from itn_gym.sim.measures import MEASURES
from itn_gym.sim.state import (
    ExogenousState,
    Scratch,
    State,
    joined,
    new_exo_state,
    new_scratch,
    new_state,
)

_FLOAT32 = np.dtype(np.float32)
_NO_ACTION = np.empty((0, 0), _FLOAT32)


class Snapshot(NamedTuple):
    """A simulator's whole state, its future included. Treat it as opaque."""

    scenario: Scenario
    step: int
    episode: int
    keys: np.ndarray
    arrays: list[np.ndarray]


class Part(NamedTuple):
    """Episodes that one thread steps, with arrays of their own."""

    episodes: slice
    state: State
    exo_state: ExogenousState
    scratch: Scratch


def _go_on(
    model: Model,
    start: Start,
    state: State,
    exo_state: ExogenousState,
    scratch: Scratch,
    outlook: np.ndarray,
    seeds: np.ndarray,
    keys: np.ndarray,
    reward: np.ndarray,
    first: int,
    episode: int,
    step: int,
    action: np.ndarray,
    seen: np.ndarray,
) -> bool:
    """Go from ``step`` to the next decision; from step -1, to the first of a new episode.

    ``action`` and ``seen`` are the whole batch's, and the rest is the part's from ``first`` on.
    """
    if step < 0:
        for b in range(len(keys)):
            keys[b] = draws.combine(seeds[b], episode)
        forget(exo_state)
        dynamics.restart(model, start, state, scratch)
    elif dynamics.read_action(action[first:], scratch):
        reveal_delays(model.exogenous, exo_state, keys, step, True, state.now)
        dynamics.finish_step(model, state, scratch, step, step + 1 == model.steps)
        write_reward(scratch, reward)
    else:
        return False
    reveal(model.exogenous, exo_state, keys, step + 1, True, state.now)
    dynamics.begin_step(model, state, step + 1)
    observation.observe(model, state, exo_state, step + 1, outlook, seen, first)
    return True


_run = EntryPoint(_go_on)
_run_one = EntryPoint(
    _go_on, batch_of_one=("state", "exo_state", "scratch", "keys", "reward", "seen")
)


class Simulator:
    """Steps ``batch`` episodes of one network. Observations come as [entry, batch].

    With several threads, ``state``, ``exo_state`` and ``scratch`` are copies, joined from the
    ``parts``. Work that should use the threads takes the parts. With ``accounts``, the scratch's
    measures also say what each cost was for.
    """

    def __init__(
        self, network: Network | Lender, batch: int, num_threads: int = 1, accounts: bool = False
    ) -> None:
        self.lender = network if isinstance(network, Lender) else Lender(network)
        network, self.batch = self.network, check_count("the number of environments", batch)
        # The kernel charges by arrays that nobody else gets.
        self._model, self._start = self.lender.unlent_arrays()
        if self.batch > 1:
            check_memory("the number of environments", self.batch, _bytes_each(network))
        self.step_index = -1
        """The step about to be decided; -1 before the first reset."""
        self.episode = -2
        """Counts each seed's episodes from 0; -1 once seeded, and -2 before."""
        self.seeds = np.zeros(batch, np.uint64)
        self.keys = np.zeros(batch, np.uint64)
        self.reward = np.zeros(batch)
        """The last step's; overwritten by the next."""
        self.num_threads, self._has_accounts = num_threads, accounts
        shares = threads.split(self.batch, num_threads)
        self.parts = [_new_part(network, own, accounts) for own in shares]
        _, state, _, scratch = self.parts[0]
        self.flat_views = state.travel_steps.ravel(), scratch.measures[: len(MEASURES)].ravel()
        """For a batch of one."""
        self._seen_shape = observation.size(network), self.batch
        self._steps = network.model.steps
        runs = [self._bound(part) for part in self.parts]
        self._run = runs[0] if len(runs) == 1 else partial(_side_by_side, runs)

    def _bound(self, part: Part) -> Callable[..., bool]:
        own, *arrays = part
        outlook = new_outlook(self._model.exogenous.forecast_steps)
        return (_run_one if self.batch == 1 else _run).bind(
            *(self._model, self._start, *arrays, outlook),
            *(self.seeds[own], self.keys[own], self.reward[own], own.start),
            later=(0, 0, _NO_ACTION, _NO_ACTION),
        )

    @property
    def network(self) -> Network:
        """Each read checks it for edits, so a hot path keeps what it needs."""
        return self.lender.network()

    @property
    def state(self) -> State:
        return joined([part.state for part in self.parts])

    @property
    def exo_state(self) -> ExogenousState:
        return joined([part.exo_state for part in self.parts])

    @property
    def scratch(self) -> Scratch:
        return joined([part.scratch for part in self.parts])

    @property
    def totals(self) -> np.ndarray:
        """A copy of ``state.totals``."""
        return np.hstack([part.state.totals for part in self.parts])

    @property
    def is_seeded(self) -> bool:
        return self.episode >= -1

    @property
    def is_finished(self) -> bool:
        return self.step_index == self._steps

    def seed(self, seeds: Sequence[int]) -> None:
        """Give each episode of the batch a seed, which fixes the next episode and all after it."""
        self.seeds[:] = [int(seed) % 2**64 for seed in seeds]
        self.episode = -1

    def reset(self) -> np.ndarray:
        """Start the next episode of each seed."""
        self.episode += 1
        seen = np.empty(self._seen_shape, _FLOAT32)
        self._run(self.episode, -1, _NO_ACTION, seen)
        self.step_index = 0
        return seen

    def step(self, action: np.ndarray) -> np.ndarray:
        """Apply a [batch, option] action that came from :func:`as_action`."""
        step = self.step_index
        if not 0 <= step < self._steps:
            cause = "the episode is over" if step > 0 else "no episode has started"
            raise ResetNeeded(f"{cause}; call reset() before step()")
        seen = np.empty(self._seen_shape, _FLOAT32)
        if not self._run(self.episode, step, action, seen):
            raise nan_error(self.network, action)
        self.step_index = step + 1
        return seen

    def snapshot(self) -> Snapshot:
        arrays = [array.copy() for array in (self.seeds, *self.state, *self.exo_state)]
        now = self.step_index, self.episode
        return Snapshot(self.lender.scenario(), *now, self.keys.copy(), arrays)

    def restore(self, snapshot: Snapshot) -> None:
        if not isinstance(snapshot, Snapshot):
            raise ITNError(f"a {type(snapshot).__name__} is no state; pass one from get_state()")
        scenario = self.lender.scenario()
        is_own = snapshot.scenario is scenario or snapshot.scenario == scenario
        if not is_own or len(snapshot.keys) != self.batch:
            raise ITNError(
                "this state comes from another scenario or batch size; "
                "restore it into an environment made with the same arguments"
            )
        arrays = [snapshot.keys, *snapshot.arrays]
        shapes = [(*array.shape[:-1], self.batch) for array in self._lasting(self.parts[0])]
        if list(map(np.shape, arrays)) != shapes:
            raise ITNError("this state is damaged or another version's; pass one from get_state()")
        step = check_count("the state's step", snapshot.step, -1, self._steps)
        episode = check_count("the state's episode", snapshot.episode, -2, 2**62)
        for part in self.parts:
            for target, source in zip(self._lasting(part), arrays, strict=True):
                target[...] = np.asarray(source)[..., part.episodes]
        self.step_index, self.episode = step, episode

    def follow(self, leaders: np.ndarray) -> None:
        """Give each episode the state of its leader, which must have the same seed."""
        state = self.state
        for part in self.parts:
            for target, source in zip(part.state, state, strict=True):
                target[...] = source.take(leaders[part.episodes], axis=-1)

    def _lasting(self, part: Part) -> list[np.ndarray]:
        return [self.keys[part.episodes], self.seeds[part.episodes], *part.state, *part.exo_state]

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilt rather than unpickled in place: the kernel trusts its arrays to be writable.
        accounts = (True,) if self._has_accounts else ()  # stored digests cover the arguments
        return Simulator, (self.lender, self.batch, self.num_threads, *accounts), self.snapshot()

    def __setstate__(self, snapshot: Snapshot) -> None:
        self.restore(snapshot)


def _new_part(network: Network, episodes: slice, has_accounts: bool) -> Part:
    sized = network, episodes.stop - episodes.start
    return Part(
        episodes, new_state(*sized), new_exo_state(*sized), new_scratch(*sized, has_accounts)
    )


def _side_by_side(
    runs: list[Callable[..., bool]], episode: int, step: int, action: np.ndarray, seen: np.ndarray
) -> bool:
    if np.isnan(action.min(initial=0)):  # no part may take a step that another refuses
        return False
    return all(threads.each(lambda run: run(episode, step, action, seen), runs))


def _bytes_each(network: Network) -> int:
    """One episode's arrays, with its share of an interface's spaces, results and infos."""
    arrays = *new_state(network, 1), *new_exo_state(network, 1), *new_scratch(network, 1)
    entries = int(observation.size(network) + network.option_count)
    return sum(array.nbytes for array in arrays) + 32 * entries + 500


def as_action(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """The action as float32 in C order, or an error that says what is wrong with it."""
    if type(action) is not np.ndarray or action.dtype is not _FLOAT32:
        try:
            # Clipping first keeps a huge float64 from overflowing in the cast.
            action = np.asarray(action, dtype=np.float64).clip(-1, 1).astype(np.float32)
        except (TypeError, ValueError, OverflowError) as error:
            raise ITNError(f"the action is not numeric; pass an array of shape {shape}") from error
    if action.shape != shape:
        raise ITNError(
            f"the action has shape {action.shape}; pass one of shape {shape}, with one entry "
            "per option (see env.unwrapped.action_names())"
        )
    return action if action.flags.carray else np.array(action, order="C")


def nan_error(network: Network, action: np.ndarray) -> ITNError:
    episode, option = np.argwhere(np.isnan(action))[0]
    where = f" of environment {episode}" if len(action) > 1 else ""
    return ITNError(
        f"the action{where} has NaN in entry {option}, {network.action_names()[option]}; "
        "pass numbers from -1 to 1. The step was not taken"
    )
