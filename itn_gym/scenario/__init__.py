"""Scenarios: reading, validating and generating them."""

from itn_gym.scenario.load import ScenarioLike, bundled_names, load_scenario
from itn_gym.scenario.schema.parts import Scenario

__all__ = ["Scenario", "ScenarioLike", "bundled_names", "load_scenario"]
