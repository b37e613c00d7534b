"""Values that one database would take and the other refuse, made storable in the same way for both."""

import hashlib
import json
import re
from typing import Any

from sqlalchemy import Dialect, String, TypeDecorator

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LONGEST_KEY_BYTES = 2000


def storable(value: Any) -> Any:
    """PostgreSQL's text holds no NUL, and neither database's holds half a surrogate pair. Each becomes U+FFFD."""
    if isinstance(value, str):
        return value if value.isascii() and "\0" not in value else _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, dict):
        return {name: storable(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return tuple(map(storable, value))
    return [storable(each) for each in value] if isinstance(value, list) else value


def as_json(value: Any) -> str:
    """NaN and the infinities, which JSON lacks and PostgreSQL refuses, become null."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))


class Indexed(TypeDecorator[str]):
    """Outside text in an index, where PostgreSQL takes about 2,700 bytes. A longer one ends in its checksum."""

    impl = String
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if value is None or len(data := storable(value).encode()) <= _LONGEST_KEY_BYTES:
            return value
        return f"{data[: _LONGEST_KEY_BYTES - 64].decode(errors='ignore')}{hashlib.sha256(data).hexdigest()}"
