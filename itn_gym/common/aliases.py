"""Module paths that stored files name: saved SB3 models, and Gymnasium specs as JSON."""

import sys
from types import ModuleType

import lazy_loader

_HOMES = {
    "base": ("base", "ActionBox"),
    "env": ("single", "ITNEnv"),
    "vector_env": ("vector", "ITNVectorEnv"),
}


def keep_former_modules() -> None:
    for former, (home, name) in _HOMES.items():
        module = sys.modules[f"itn_gym.{former}"] = ModuleType(f"itn_gym.{former}")
        vars(module)["__getattr__"] = lazy_loader.attach("itn_gym.envs", None, {home: [name]})[0]
