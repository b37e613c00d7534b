"""Seeded defects: each makes a real gateway break one promise, to show that the judge then fails.

`injected/sitecustomize.py` puts one into the gateway's process as it starts. The product has no hook for them.
Real calls are then placed until the judge finds the breach by the rule named, or fails to within 120 s.
"""

import os
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

_STEP = "gateway.dispatch.cascade:step"
_BOOK = "gateway.dialog.phrasebook:Phrasebook"
_ids: dict[str, str] = {}
_first_said: dict[str, Any] = {}


def _two_is_one(real: Any, pressed: Any, at: float, key: str) -> None:
    real(pressed, at, "1" if key == "2" else key)


def _first_hazards_for_ever(real: Any, book: Any, name: str, /, **values: Any) -> Any:
    return real(book, name, **(_first_said.setdefault(name, values) if name == "fact_hazards" else values))


def _one_aircraft_more(real: Any, board: Any, event: Any, rules: Any) -> Any:
    if type(event).__name__ == "Requested":
        event = event.model_copy(update={"request": event.request.model_copy(update={"aircraft_count": 2})})
    return real(board, event, rules)


def _no_dialing(real: Any, *given: Any) -> Any:
    board, commands = real(*given)
    return board, [each for each in commands if type(each).__name__ != "Dial"]


def _no_reason(real: Any, book: Any, name: str, /, **values: Any) -> Any:
    return real(book, name, **values | ({"reason": "other", "weather_at": None} if name == "reason_words" else {}))


def _log_discarded(real: Any, *given: Any) -> Any:
    for each in Path(os.environ["CHAOS_DISK"]).rglob("*-wal"):
        each.unlink()
    return real(*given)


def _ground_contact_dialed(real: Any, *given: Any) -> Any:
    def misdial(dial: Any) -> Any:
        return replace(dial, line=dial.line.model_copy(update={"number": dial.brief.request.ground_contact}))

    board, commands = real(*given)
    return board, [misdial(each) if type(each).__name__ == "Dial" else each for each in commands]


async def _number_is_identity(real: Any, dispatcher: Any, request: Any, /, **options: Any) -> str:
    if request.incident not in _ids:
        _ids[request.incident] = await real(dispatcher, request, **options)
    return _ids[request.incident]


@dataclass(frozen=True)
class Defect:
    rule: str
    """The judge's, which must catch it."""
    target: str
    wrapper: Callable[..., Any]
    """It is called in place of the target, and is given that first."""
    fault: str | None = None
    """What must happen for it to show."""

    def install(self, assign: Callable[[Any, str, Any], None] = setattr) -> None:
        real, wrapper = pkgutil.resolve_name(self.target), self.wrapper
        module, _, path = self.target.partition(":")
        owner, _, name = path.rpartition(".")
        assign(pkgutil.resolve_name(f"{module}:{owner}"), name, lambda *given, **named: wrapper(real, *given, **named))


DEFECTS = {
    "decline_key_accepts": Defect("false_acceptances", "gateway.dialog.signals:Pressed.__init__", _two_is_one),
    "amendment_not_spoken": Defect("false_acceptances", f"{_BOOK}.say", _first_hazards_for_ever),
    "one_aircraft_more": Defect("double_assignments", _STEP, _one_aircraft_more),
    "calls_never_placed": Defect("stalled", _STEP, _no_dialing),
    "reason_not_told": Defect("hidden_turndowns", f"{_BOOK}.phrase", _no_reason),
    "commits_not_kept": Defect("lost_requests", "gateway.cli:main", _log_discarded, "gateway_killed"),
    "ground_contact_dialed": Defect("unknown_numbers", _STEP, _ground_contact_dialed),
    "number_is_identity": Defect("merged_incidents", "gateway.dispatcher:Dispatcher.request", _number_is_identity),
}
