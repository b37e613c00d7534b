"""What an aircraft can do and a request can need: three that every center has, and any that its roster names."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from gateway.dispatch.fields import slug

STANDARD = ("hoist", "short_haul", "night_vision")
_LONGEST = 40
_OTHER_WORDS = dict.fromkeys(("nvg", "nvgs", "nvis", "night", "goggles"), "night_vision") | {"winch": "hoist"}
# "No hoist" or "hoist by day only" must not be read as a list that has the hoist in it.
_QUALIFIERS = ("no", "not", "non", "none", "without", "except", "only", "yes", "and", "or", "if", "on", "inop", "oos")


def _named(text: str, info: ValidationInfo) -> str:
    """With `capabilities` in the context, it must be one of them."""
    name, known = slug(text[: 10 * _LONGEST]), (info.context or {}).get("capabilities")
    if known is not None:
        if name in known:
            return name
        raise ValueError(f'no aircraft in the roster has "{text[:_LONGEST]}". {_advice(name, known)}')
    if name in STANDARD:
        return name
    if meant := _OTHER_WORDS.get(name) or next(iter(get_close_matches(name, STANDARD, 1, 0.8)), None):
        raise ValueError(f'"{name}" is too like {meant} to be another capability; write {meant}')
    if not name or len(name) > _LONGEST or name in _QUALIFIERS or name.isdigit():
        raise ValueError(f'"{text[:_LONGEST]}" is not a capability; list only names, such as hoist or whole-blood')
    return name


def _advice(name: str, known: Collection[str]) -> str:
    close = [_OTHER_WORDS[name]] if name in _OTHER_WORDS else get_close_matches(name, known, 1, 0.7)
    return f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(list(known)[:30])}"


Capability = Annotated[str, AfterValidator(_named)]
