"""The kinds of value that a scenario's keys take."""

import datetime as dt
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from scenarios.errors import InputError
from scenarios.files.spelling.dates import read_lone_date
from scenarios.limits import MOST_MONEY, MOST_YEARS


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _keyword(value: object) -> object:
    return "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value


def day_of(value: object, name: str) -> dt.date:
    """An argument that is a date, or the text of one."""
    try:
        return read_lone_date(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


Keyword = BeforeValidator(_keyword)
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, le=1)]
Money = Annotated[Number, Field(ge=0, le=MOST_MONEY)]
Days = Annotated[Whole, Field(le=366 * MOST_YEARS)]
Day = Annotated[dt.date, BeforeValidator(read_lone_date)]


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )
