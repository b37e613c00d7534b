"""A pydantic model as tables: each key with its values, its limits, its default and its docstring."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AwareDatetime, BaseModel, SecretStr
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from gateway.dispatch.fields import SHORT_TEXT
from gateway.dispatch.position import Position
from gateway.manual.pages import Entry, Section, anchor, listed
from gateway.manual.source import docstring, field_docstring

USUAL_LIMIT = f"Text holds up to {SHORT_TEXT} characters, unless it says otherwise."
HEADINGS = ("Key", "Values", "Default", "Meaning")
_WORDS: dict[object, str] = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    SecretStr: "text",
    Path: "path",
    date: "date",
    time: "time of day",
    datetime: "time",
    AwareDatetime: "time, with `Z` or an offset",
    Position: "position",
    Any: "anything",
}
_BOUNDS = {"ge": "from", "gt": "over", "le": "to", "lt": "under"}
_LISTS = (tuple, list, set, frozenset)


@dataclass(frozen=True)
class Tables:
    """How one kind of file or body is described."""

    shared: Mapping[type[BaseModel], str] = field(default_factory=dict)
    """The title of each model that many keys take, and that is described once."""
    like: Sequence[type[BaseModel]] = ()
    """Models from which a key with no docstring takes that of the same name."""
    instead: Mapping[str, Entry | None] = field(default_factory=dict)
    """By path, the keys that a loader reads in its own way. None leaves one out."""
    is_toml: bool = True

    def sections(self, model: type[BaseModel], title: str, description: str, path: str = "") -> Iterator[Section]:
        """One for its plain keys, and then one for each table within it."""
        if entries := self._plain(model, path):
            yield Section(title, description, HEADINGS, entries, level=3 if path.count(".") > 1 else 2)
        for name, info, inner in self._tables(model, path):
            about = self._description(model, name)
            about += " It is required." if about and info.is_required() else ""
            yield from self.sections(inner, self._title(path + name, info), about, f"{path}{name}.")

    def shared_sections(self) -> Iterator[Section]:
        for model, title in self.shared.items():
            yield Section(title, docstring(model), HEADINGS, self.flattened(model))

    def flattened(self, model: type[BaseModel], path: str = "") -> list[Entry]:
        """Every key in one table, those within another under a dotted name."""
        entries = self._plain(model, path, prefix=path)
        for name, info, inner in self._tables(model, path):
            dotted = path + name + "[]" * _is_list(info.annotation)
            entries += [self._entry(model, name, dotted), *self.flattened(inner, f"{dotted}.")]
        return entries

    def _plain(self, model: type[BaseModel], path: str, prefix: str = "") -> list[Entry]:
        tables = {name for name, _, _ in self._tables(model, path)}
        entries = (
            self.instead.get(path + name, self._entry(model, name, prefix + (info.alias or name)))
            for name, info in model.model_fields.items()
            if name not in tables
        )
        return [each for each in entries if each]

    def _tables(self, model: type[BaseModel], path: str) -> Iterator[tuple[str, FieldInfo, type[BaseModel]]]:
        for name, info in model.model_fields.items():
            inner = next(_models_in(info.annotation), None)
            if inner and inner not in self.shared and path + name not in self.instead:
                yield name, info, inner

    def _title(self, path: str, info: FieldInfo) -> str:
        if self.is_toml:
            return f"`[[{path}]]`" if _is_list(info.annotation) else f"`[{path}]`"
        return f"`{path}[]`" if _is_list(info.annotation) else f"`{path}`"

    def _description(self, model: type[BaseModel], name: str) -> str:
        found = (field_docstring(each, name) for each in (model, *self.like))
        return model.model_fields[name].description or next(filter(None, found), "")

    def _entry(self, model: type[BaseModel], name: str, shown: str) -> Entry:
        info = model.model_fields[name]
        values = self.values(info.annotation, info.metadata)
        return Entry(shown, self._description(model, name), (values, default_of(info)))

    def values(self, annotation: Any, limits: Sequence[Any] = ()) -> str:
        origin, parts = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            more = [each for part in parts[1:] for each in (part.metadata if isinstance(part, FieldInfo) else [part])]
            return self.values(parts[0], [*limits, *more])
        if origin in (Union, UnionType):
            return " or ".join(self.values(each, limits) for each in parts if each is not NoneType)
        if origin is Literal:
            return listed(parts)
        if origin in _LISTS:
            count = len(parts) if origin is tuple and ... not in parts else None
            most = _limit(limits, "max_length")
            return f"list{f' of {count}' if count else f' of up to {most}' if most else ''}: {self.values(parts[0])}"
        if origin in (dict, Mapping):
            return f"{'table' if self.is_toml else 'object'}: {self.values(parts[1])}"
        if annotation in self.shared:
            return f"[{self.shared[annotation].lower()}](#{anchor(self.shared[annotation])})"
        if isinstance(annotation, type) and issubclass(annotation, Enum):
            return listed(each.value for each in annotation)
        return _WORDS.get(annotation, "object" if any(_models_in(annotation)) else "text") + _limits(limits)


def default_of(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    value = info.get_default(call_default_factory=True, validated_data={})
    if isinstance(value, BaseModel) or (value := to_jsonable_python(value, fallback=str)) in (None, "", [], {}):
        return ""
    if isinstance(value, list | dict):
        return listed(value) if isinstance(value, list) else f"`{json.dumps(value)}`"
    text = value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
    return f'"{text}"' if " " in text else f"`{text}`"


def _limits(limits: Sequence[Any]) -> str:
    bounds = {word: value for name, word in _BOUNDS.items() if (value := _limit(limits, name)) is not None}
    text = "".join(f" {word} {value:,.12g}" for word, value in bounds.items())
    text = text.replace(" under ", ", under ") if "from" in bounds else text.replace(" to ", ", at most ")
    most = _limit(limits, "max_length")
    return text + (f", up to {most:,} characters" if most not in (None, SHORT_TEXT) else "")


def _limit(limits: Sequence[Any], name: str) -> Any:
    return next((value for each in limits if (value := getattr(each, name, None)) is not None), None)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from [] if annotation in _WORDS else [annotation]
    for part in get_args(annotation):
        yield from _models_in(part)


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) in _LISTS or any(map(_is_list, get_args(annotation)))
