"""The result of one of `doctor`'s checks."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A check's name and result, with what was found or how to mend it."""

    check: str
    result: Literal["ok", "warning", "failed"]
    detail: str
