"""Typed results as JSON. They are plain dataclasses, from which an API also gets its schema."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter

T = TypeVar("T")
NotInJson = Annotated[T, Field(exclude=True)]

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def as_json(result: Any) -> dict[str, Any]:
    return _adapter(type(result)).dump_python(result)


def from_json(kind: type[T], document: Any) -> T:
    return _adapter(kind).validate_python(document)
