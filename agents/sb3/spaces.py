"""Whether a model's spaces are those of an environment."""

from typing import Any

from gymnasium import Space

from itn_gym.errors import ITNError

Spaces = tuple[Space, Space]
"""Of the observation and of the action."""


def check_spaces(model: Any, found: Spaces, place: str) -> None:
    if cause := difference((model.observation_space, model.action_space), found, place):
        raise ITNError(
            f"the model {cause}; use the scenario that it was trained on, and pass the wrappers "
            "that it was trained behind: SB3Agent(model, env=wrapped), or on the command line "
            "model.zip:env=module:function"
        )


def difference(own: Spaces, found: Spaces, place: str) -> str | None:
    """In shape, bounds or kind."""
    for does, one, other in zip(("takes observations", "gives actions"), own, found, strict=True):
        if one.shape != other.shape:
            return f"{does} of shape {one.shape}, but {place} has {other.shape}"
        if one != other:
            return f"{does} in {_short(one)}, but {place} has {_short(other)}"
    return None


def _short(space: Any) -> str:
    if not hasattr(space, "low"):
        return str(space)
    return f"a {space.dtype} box with bounds from {space.low.min():g} to {space.high.max():g}"
