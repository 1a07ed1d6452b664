"""The agent protocol."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from itn_gym.sim.situation import Situation

# A plan keeps a small margin from each travel-time threshold, so it never quite meets its bound.
OPTIMALITY_GAP = 1e-4


def meets_bound(cost: Any, bound: Any) -> Any:
    """Whether a cost counts as proven optimal. Takes numbers or arrays."""
    return cost <= bound + OPTIMALITY_GAP * abs(bound) + 1e-6


@runtime_checkable
class Agent(Protocol):
    """Anything that picks actions. Only ``act`` is required.

    Evaluation also uses these where an agent has them:

    - ``reset(seed)`` is called before each episode. The seed is for the agent's own randomness
      and says nothing about the episode.
    - ``fallback_steps`` is read after each episode: the steps in which a solver gave out.
    - ``sees_future = True`` gets situations whose forecasts are true. It marks an oracle, and
      ``lower_bound`` is then read after each episode.
    - ``trained_by`` says what made a learned policy, for the reports.
    - ``group`` is a name that agents share when they differ only in their training seed.

    Examples:
        ```python
        import numpy as np


        class HoldEverything:
            def act(self, situation):
                return np.array([link is None for _, _, link in situation.options], float)
        ```
    """

    def act(self, situation: Situation) -> np.ndarray:
        """Decide one step.

        Args:
            situation: What is known now.

        Returns:
            The action: a weight from 0 to 1 for each of ``situation.options``.
        """
        ...
