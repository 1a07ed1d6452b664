"""The simulator's own step as a torch function, with the kernel of ``adjoint`` for its gradient.

On a CPU it is several times as quick as ``dynamics``, whose time goes to many small operations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from itn_gym.common.backend import compact
from itn_gym.envs.observed import Matrix, Observed
from itn_gym.jit import EntryPoint
from itn_gym.sim import rows
from itn_gym.sim.simulator import Simulator
from itn_gym.train.differentiable import adjoint
from itn_gym.train.differentiable.prices import prices_of

_backward = EntryPoint(adjoint.backward)


class CompiledSteps:
    """The state stays in the simulator. A tensor of its shape links the steps, for the gradient."""

    def __init__(self, simulator: Simulator, sums: Matrix | None) -> None:
        self._simulator, model, state = simulator, simulator.network.model, simulator.state
        self._observed = observed = Observed(simulator.network)
        self._sums = None if sums is None else _adding(sums)
        outputs = sparse.eye_array(observed.size, format="csr") if sums is None else sums
        self._from_outputs = _adding((outputs[:, observed.by_action] * observed.scales).T)
        self._outputs = outputs.shape[0], simulator.batch
        blocks = [state.at_hand_teu, state.under_way_teu[len(model.arcs) :], model.freeways]
        blocks += [state.backlog_teu, state.aboard_teu, state.reserved_teu, state.link_teu]
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self._blocks, self._shape = list(map(slice, ends, ends[1:])), (ends[-1], simulator.batch)
        work = adjoint.new_work(model, simulator.batch)
        self._backward = _backward.partial(model, prices_of(model), work)

    def start(self, seen: np.ndarray, smoothing_teu: float) -> Tensor:
        """From the simulator's first observation to ours."""
        self._smoothing_teu, self._state = smoothing_teu, torch.zeros(1, 1).expand(self._shape)
        return self._observe(np.ascontiguousarray(seen))

    def step(self, action: Tensor) -> tuple[Tensor, Tensor]:
        """From [option, batch] to the next observation and this step's cost."""
        observation, cost, self._state = _Step.apply(action, self._state, self.forward)
        if self._simulator.is_finished:  # or an idle batch would keep every step's record
            self._state = self._state.detach()
        return observation, cost

    def _observe(self, seen: np.ndarray) -> Tensor:
        if self._sums is not None:
            self._sums(seen, seen := np.zeros(self._outputs, np.float32))
        return torch.from_numpy(seen)

    def forward(self, action: np.ndarray) -> tuple[Callable[..., Any], Tensor, Tensor]:
        """Take the step. Returns the way back too."""
        simulator, state, observed = self._simulator, self._simulator.state, self._observed
        step, smoothing_teu = simulator.step_index, self._smoothing_teu
        arriving = state.under_way_teu[: len(observed.model.arcs)]
        before = [action, state.at_hand_teu, state.now, state.link_teu, arriving]
        before += [state.reserved_teu, state.aboard_teu, state.backlog_teu, state.travel_steps]
        before = [array.copy() for array in before]
        seen = simulator.step(np.ascontiguousarray(action.T))
        trips = simulator.scratch.trip_steps.copy()
        record = adjoint.Record._make(
            [*before, trips if len(trips) else before[-1], simulator.state.stock_teu.copy()]
        )
        clipped = np.flatnonzero(
            np.abs(seen.take(observed.by_action, 0)) >= observed.bounds[:, None]
        )

        # The graph must not hold `self`, which holds it: no cycle through torch is ever collected.
        from_outputs, blocks, kernel = self._from_outputs, self._blocks, self._backward

        def backward(d_seen: np.ndarray, d_cost: np.ndarray, d_next: np.ndarray) -> Any:
            d_state, d_action = d_next.copy(), np.empty_like(record.action)
            from_outputs(np.ascontiguousarray(d_seen), d_state)
            d_state.flat[clipped] = d_next.flat[clipped]
            gradient = adjoint.Gradient._make(d_state[block] for block in blocks)
            kernel(record, step, smoothing_teu, d_cost.copy(), gradient, d_action)
            return d_action, d_state

        return backward, self._observe(seen), torch.from_numpy(-simulator.reward.astype(np.float32))


class _Step(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, action: Tensor, state: Tensor, take: Any) -> tuple[Tensor, ...]:
        ctx.way_back, observation, cost = take(action.detach().numpy())
        return observation, cost, state.new_zeros(1, 1).expand_as(state)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        found = ctx.way_back(*(gradient.numpy() for gradient in gradients))
        return *map(torch.from_numpy, found), None


def _adding(matrix: sparse.sparray) -> Callable[[np.ndarray, np.ndarray], None]:
    """Adds ``matrix @ values`` to the first rows of an array."""
    matrix = compact(matrix)
    indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return _add_product.partial(*indices, matrix.data.astype(np.float32))


@EntryPoint
def _add_product(
    starts: np.ndarray,
    columns: np.ndarray,
    factors: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(starts) - 1):
        for j in range(starts[row], starts[row + 1]):
            rows.add_times(out, row, values, columns[j], factors[j])
