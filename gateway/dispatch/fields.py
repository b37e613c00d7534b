"""What the rule models share: a frozen base, and field types that take values as people write them."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

SHORT_TEXT = 500
LONG_TEXT = 4000
_MOST_WORDS = 200
_MOST_MARKS = 30
"""Combining marks in a row, as in Unicode's stream-safe text. Putting more in order takes quadratic time."""


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def tidy(text: str) -> str:
    """One line of plain text. Control characters would forge lines in a log or a text message."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\x1b\[[0-9;]*m", "", text)  # colors, pasted from a terminal
        text = unicodedata.normalize("NFC", "".join(_plain(text)))
    return " ".join(text.split())


def _plain(text: str) -> Iterator[str]:
    marks = 0
    for character in text:
        category = unicodedata.category(character)
        if category not in ("Cf", "Cs"):
            marks = marks + 1 if category[0] == "M" else 0
            if marks <= _MOST_MARKS:
                yield " " if category == "Cc" else character


def slug(text: str) -> str:
    """A name without its case, spacing and punctuation: "Short-Haul" is short_haul."""
    return "_".join(re.findall(r"[^\W_]+", tidy(text).casefold()))


def _as_text(value: Any) -> Any:
    # CADs write incident numbers, frequencies and tones as JSON numbers.
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30:
        return str(value)
    if not isinstance(value, str) or len(value) > 10 * LONG_TEXT:
        return value
    # What no tidying can bring within a limit is left for the limit to refuse. A letter has at most two accents.
    return tidy(value) if len("".join(value.split())) <= 3 * LONG_TEXT else value


def _as_optional_text(value: Any) -> Any:
    text = _as_text(value)
    return None if text == "" else text


def _as_required_text(value: Any) -> Any:
    if (text := _as_optional_text(value)) is None:
        raise ValueError("is required and cannot be blank")
    return text


def _as_word(value: Any) -> Any:
    return slug(value[:SHORT_TEXT]).replace("stand_by", "standby") if isinstance(value, str) else value


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return None if isinstance(value, str) and is_unknown(value) else value


def _as_words(value: Any) -> Any:
    if isinstance(value, str):
        joined = re.sub(r"(short|night)[\s-]*(haul|vision)", r"\1_\2", tidy(value[:SHORT_TEXT]).casefold())
        value = [] if is_unknown(joined) or joined == "none" else re.findall(r"[^\s,;/|+&]+", joined)
    if isinstance(value, list | tuple) and all(isinstance(word, str) for word in value):
        value = tuple(dict.fromkeys(value))
        value = tuple(dict.fromkeys(map(_as_word, value))) if len(value) <= _MOST_WORDS else value
    if isinstance(value, list | tuple) and len(value) > _MOST_WORDS:
        raise ValueError(f"has {len(value)} entries, and can have at most {_MOST_WORDS}")
    return value


def is_unknown(text: str) -> bool:
    """Whether a cell or field only says that it has no value."""
    return tidy(text[:SHORT_TEXT]).casefold() in {"", "-", "–", "—", "?", "n/a", "na", "null", "unk", "unknown"}


def without_blanks(model: type[BaseModel], data: Any) -> Any:
    """`data` without its empty optional fields, so that they take their defaults."""
    if not isinstance(data, dict):
        return data
    optional = {name for name, field in model.model_fields.items() if not field.is_required()}
    return {
        key: value
        for key, value in data.items()
        if key not in optional or not (value is None or (isinstance(value, str) and not value.strip()))
    }


WORD = BeforeValidator(_as_word)
WORDS = BeforeValidator(_as_words)
NUMBER = BeforeValidator(_as_number)

Name = Annotated[str, StringConstraints(max_length=SHORT_TEXT), BeforeValidator(_as_required_text)]
Prose = Annotated[str, StringConstraints(max_length=LONG_TEXT), BeforeValidator(_as_required_text)]
Text = Annotated[Annotated[str, StringConstraints(max_length=SHORT_TEXT)] | None, BeforeValidator(_as_optional_text)]
LongText = Annotated[Annotated[str, StringConstraints(max_length=LONG_TEXT)] | None, BeforeValidator(_as_optional_text)]
Minutes = Annotated[Annotated[float, Field(ge=0, le=1440)] | None, NUMBER]
