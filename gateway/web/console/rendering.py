"""The templates, and the content security policy that their pages run under."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gateway.dispatch import flights
from gateway.plurals import counted
from gateway.precedence import giving_way
from gateway.web.console import request_fields, sky_wording, wording

_PARTS_AT_ONCE = 50  # a third of a millisecond. A board has thousands
_templates = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {
    "term": wording.term,
    "sentence": wording.sentence,
    "counted": counted,
    "duration": wording.duration,
    "position": wording.degrees_and_minutes,
    "minutes_to": wording.minutes_to,
    "labels": request_fields.labels,
    "phone": wording.phone,
    "conditions": sky_wording.conditions,
    "tone": sky_wording.tone,
    "tracked": sky_wording.tracked,
    "readable": wording.readable,
}
_templates.globals |= {
    name: getattr(wording, name) for name in ("why", "MARKS", "STEPS", "NOTICES", "CONDITIONS", "STAGES")
}
_templates.globals["contacts"] = flights.contacts


def compile_templates() -> None:
    """At the start, and not on first use, when it would hold up the calls in progress."""
    for name in _templates.list_templates():
        _templates.get_template(name)


def render(template: str, values: Mapping[str, Any]) -> str:
    parts = _templates.get_template(template).generate(values)
    runs = iter(lambda: list(islice(parts, _PARTS_AT_ONCE)), [])
    return "".join(map("".join, giving_way(runs)))


def content_policy(nonce: str, tile_origin: str) -> str:
    """No inline script at all. The nonce is for two style sheets: the waveform's and the printable summary's."""
    images = f"'self' data: {tile_origin}".strip()
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; connect-src 'self'; "
        f"img-src {images}; media-src blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )
