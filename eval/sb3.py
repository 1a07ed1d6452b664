"""Where users, and what they have pickled, find ``SB3Agent``."""

from itn_gym.agents.sb3.agent import SB3Agent as SB3Agent
