"""Checks on the arguments of public calls."""

import math
from numbers import Integral, Real
from typing import Any

from itn_gym.common.suggestions import suggestion
from itn_gym.errors import ITNError


def check_count(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        upto = f" to {high:,}" * (high < math.inf)
        raise ITNError(f"{name} is {value!r}; use a whole number from {low}{upto}")
    return int(value)


def check_positive(name: str, value: object, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ITNError(f"{name} is {value!r}; use a number above 0")
    if float(value) > high:
        raise ITNError(f"{name} is {value!r}; use at most {high:,}")
    return float(value)


def check_amount(name: str, value: object, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= high:
        raise ITNError(f"{name} is {value!r}; use a number from 0 to {high:,}")
    return float(value)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise ITNError(f"{name} is {value!r}; use true or false")
    return value


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ITNError(f"{name} is {value!r}; {suggestion(str(value), choices)}")
    return value
