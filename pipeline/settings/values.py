"""The kinds of value that settings take, each in the forms that people type."""

import codecs
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationInfo
from pydantic import field_validator as validator

from pipeline.tables.cells import AmbiguousError, format_time, parse_date, parse_time
from pipeline.tables.urls import is_url, source_name


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @validator("*", mode="before")
    @classmethod
    def _no_switch_for_a_number(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("this setting is not a switch")
        return value


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


ONE_OR_MORE = BeforeValidator(_listed)
"""Lets a single value stand for a list of one."""


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError('write an id or a name in quotes, such as "10"')
    return str(value).strip()


def _time(value: object) -> str:
    try:
        return format_time(parse_time(value.isoformat() if isinstance(value, time) else str(value)))
    except ValueError:
        raise ValueError('write a time in quotes, such as "07:30", or "25:30" after midnight') from None


def _period(value: Any) -> tuple[str, str]:
    ends = value.split("-") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError('write two times, such as ["07:00", "09:00"]')
    return _time(ends[0]), _time(ends[1])


def _date(value: object) -> date:
    try:
        return parse_date(str(value).strip())
    except ValueError as error:
        reason = "it could have its day or its month first; " * isinstance(error, AmbiguousError)
        raise ValueError(f"{reason}write a date as 2026-01-31") from None


def _from_folder(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    try:
        path = path.expanduser()
    except RuntimeError:
        raise ValueError("there is no such home folder") from None
    return folder / path if folder else path


def _source(value: object, info: ValidationInfo) -> str:
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError("write a path or a URL in quotes")
    return str(value) if is_url(value) else str(_from_folder(Path(value), info))


def _code_page(name: str) -> str:
    try:
        readable = b"stop_id,\r\n".decode(name) == "stop_id,\r\n"
    except (LookupError, ValueError):
        readable = False
    if not readable:
        raise ValueError('name a code page, such as "windows-1250" or "shift_jis"; Unicode needs no setting')
    return codecs.lookup(name).name


Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], ONE_OR_MORE]
Time = Annotated[str, BeforeValidator(_time)]
Period = Annotated[tuple[str, str], BeforeValidator(_period)]
Date = Annotated[date, BeforeValidator(_date)]
File = Annotated[Path, AfterValidator(_from_folder)]
CodePage = Annotated[str, AfterValidator(_code_page)]

Source = Annotated[str, BeforeValidator(_source), PlainSerializer(source_name, when_used="json")]
"""A feed's path or URL. As JSON, which goes into results, a URL loses its password and query."""
