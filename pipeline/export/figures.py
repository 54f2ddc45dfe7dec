"""What every part of `summary.json` has in common."""

import math
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

PLACES = 4

TableRows = list[dict[str, Any]]


class Part(BaseModel):
    """Numbers are rounded as they come in, so that every file shows the same. A field that is never set is left out."""

    model_config = ConfigDict(extra="forbid", validate_assignment=True, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _rounded(cls, value: Any, info: ValidationInfo) -> Any:
        return value if info.field_name == "settings" else _plain(value)


def _plain(value: Any) -> Any:
    """JSON's own types, with numbers rounded to PLACES."""
    if type(value) in (str, int, bool):
        return value
    value = vars(value) if is_dataclass(value) else value.item() if isinstance(value, np.generic) else value
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        return round(value, PLACES) + 0.0 if math.isfinite(value) else None
    return value
