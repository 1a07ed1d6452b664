"""Which search gives the features of each policy format."""

from itn_gym.agents.cost_to_go.features import CostToGo
from itn_gym.agents.expected_cost.search import ExpectedCost

SEARCHES: dict[int, type[CostToGo | ExpectedCost]] = {1: CostToGo, 2: ExpectedCost}
"""A stored policy keeps its decisions, so neither may change once released."""
LAYOUTS = {"flat": 1, "options": 1, "expected": 2}
"""The format that each layout of the feature wrappers has."""
