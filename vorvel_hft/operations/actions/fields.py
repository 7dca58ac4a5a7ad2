"""Describes the fields of an action or a query, from the msgspec.Meta of each.

A field's `description` is its help. Its `extra` may mark it as a "file" or as a "secret".
"""

import functools
from typing import Any, NamedTuple

from msgspec import NODEFAULT, inspect


class Field(NamedTuple):
    name: str
    kind: inspect.Type
    required: bool
    default: object
    help: str
    is_file: bool  # the operator names a file, whose content is the value
    is_secret: bool  # a password's hash, which is never an option and never recorded

    @property
    def is_data_file(self) -> bool:
        return self.is_file and not isinstance(self.kind, inspect.StrType)


@functools.cache
def fields_of(kind: type) -> list[Field]:
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    return [_field(field) for field in info.fields]


def _field(field: inspect.Field) -> Field:
    kind, notes = field.type, dict[str, Any]()
    while isinstance(kind, inspect.Metadata | inspect.UnionType):
        if isinstance(kind, inspect.Metadata):
            notes = (kind.extra_json_schema or {}) | (kind.extra or {}) | notes
            kind = kind.type
        else:
            kind = next(one for one in kind.types if not isinstance(one, inspect.NoneType))
    default = None if field.default is NODEFAULT else field.default
    help = notes.get("description", "")
    return Field(field.name, kind, field.required, default, help, "file" in notes, "secret" in notes)
