"""Phrases that every reader's messages share."""

from collections.abc import Mapping
from typing import Any

from itn_gym.common.suggestions import shown, unknown
from itn_gym.errors import Fault, ScenarioError
from itn_gym.scenario.schema.parts import FORMAT
from itn_gym.scenario.schema.values import SMALLEST_POSITIVE

MAX_FAULTS = 1000


def format_problem(version: Any) -> str | None:
    """What is wrong with a stated format, if anything."""
    try:
        number = float(str(version))
    except ValueError:
        number = 0.0
    if number > FORMAT:
        return (
            f"format {version} is newer than this itn-gym, which reads format {FORMAT}; "
            "upgrade itn-gym"
        )
    return None if number == FORMAT else f"{shown(version)} is not a format; write {FORMAT}"


def value_problem(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors about a single value, with its remedy."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    text = shown(value)
    if kind == "value_error":
        return str(context["error"])
    if value is None or (isinstance(value, str) and not value.strip()):
        quotes = " (in quotes, if it is a name such as null)" * kind.startswith("string")
        return f"has no value; give one{quotes}, or leave out an optional key"
    if kind == "greater_than_equal":
        if context["ge"] == SMALLEST_POSITIVE:
            return f"{value} is too small; use a number above 0 (from {SMALLEST_POSITIVE:g})"
        problem = "negative" if context["ge"] == 0 else "too small"
        return f"{value} is {problem}; use {context['ge']:g} or more"
    if kind == "less_than_equal":
        return f"{text} is too large; use at most {context['le']:g}"
    if kind == "finite_number" or str(text).strip("'+-.").lower() in ("inf", "nan"):
        return f"{text} is not finite; give a number, or leave a limit out to have none"
    if kind.startswith("float"):
        return f"{text} is not a number; write one such as 1250.5, without a unit or a comma"
    if kind.startswith("int"):
        return f"{text} is not a whole number; write one such as 24"
    if kind == "literal_error":
        return unknown("value", value, context["expected"].replace(" or", ",")[1:-1].split("', '"))
    if kind.startswith("string"):
        return f"{text} is not text; write a name, in quotes"
    if kind.startswith("date"):
        return f"{text} is not a date and time; write it as 2026-03-02 06:00"
    if kind == "list_type":
        return f"{text} is not a list; write [first, second], or start each entry with '- '"
    if kind == "too_short":
        return f"has {context['actual_length']} entries; give at least {context['min_length']}"
    if kind.startswith(("model", "dict")):
        return f"{text} is not a mapping; write {{key: value, ...}}"
    return f"{text} does not fit; {error['msg']}"


def refusal(source: str, faults: list[Fault]) -> ScenarioError:
    """The error for these faults. Past ``MAX_FAULTS``, more would help nobody."""
    if len(faults) > MAX_FAULTS:
        faults = [*faults[:MAX_FAULTS], Fault((), "and more; mend these and check again")]
    return ScenarioError(source, faults)
