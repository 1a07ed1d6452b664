"""The kinds of value in a scenario, with their ranges."""

import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    StringConstraints,
    Tag,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

MAX_STEPS = 100_000
LARGEST = 1e12
SMALLEST_POSITIVE = 1e-9


def composed(name: str) -> str:
    """One system saves ü as one character, and another as two."""
    return unicodedata.normalize("NFC", name)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"{value} is not a number; write one, such as 0 or 1")
    return value


def _no_dust(value: float) -> float:
    # Observations are scaled by reciprocals, which overflow for the tiniest floats.
    return value if value > 1e-100 else 0.0


def _written_as_date(value: Any) -> Any:
    # pydantic would take a bare number for seconds since 1970.
    if not isinstance(value, date) and not re.match(r"\d{4}-", str(value)):
        raise ValueError(f"{value!r} is not a date and time; write it as 2026-03-02 06:00")
    return value


def _from_hour_zero(written: Any, validate: ValidatorFunctionWrapHandler) -> dict[float, float]:
    profile = validate(written)
    if len(profile) < len(written):
        raise ValueError("an hour appears twice, in two spellings; keep one of them")
    if 0 not in profile:
        raise ValueError("a profile must start at hour 0; add an entry such as {0: 0}")
    return dict(sorted(profile.items()))


_NUMBER = BeforeValidator(_no_boolean)

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(composed)
]
Amount = Annotated[float, Field(ge=0, le=LARGEST), _NUMBER, AfterValidator(_no_dust)]
Positive = Annotated[float, Field(ge=SMALLEST_POSITIVE, le=LARGEST), _NUMBER]
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
Longitude = Annotated[float, Field(ge=-180, le=180), _NUMBER]
Latitude = Annotated[float, Field(ge=-90, le=90), _NUMBER]
StepHours = Annotated[float, Field(ge=0.001, le=10_000), _NUMBER]
Steps = Annotated[int, Field(ge=1, le=MAX_STEPS), _NUMBER]
DateTime = Annotated[datetime, BeforeValidator(_written_as_date)]

# A number, or {start hour: value} with each value held until the next start and beyond the last.
Profile = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[dict[Amount, Amount], WrapValidator(_from_hour_zero), Tag("<profile>")],
    Discriminator(lambda value: "<profile>" if isinstance(value, dict) else "<number>"),
]

Mode = Literal["truck", "train", "barge", "store"]


class Part(BaseModel):
    """Base of everything in a scenario: immutable, and strict about unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        coerce_numbers_to_str=True,
        defer_build=True,
        # model_copy and model_construct skip validation, so an instance proves nothing.
        revalidate_instances="always",
    )
