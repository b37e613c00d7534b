"""The reference to a request as replies and webhooks hold it."""

from dataclasses import fields
from typing import get_args

from gateway.cad.view_fields import FIELDS, NOTICES
from gateway.dispatch.terms import NoticeKind
from gateway.manual.pages import Entry, Page, Section
from gateway.manual.source import docstring, field_docstring
from gateway.telephony.quality import MediaQuality

_INTRODUCTION = """\
The routes return a request in this form, and each webhook holds one as `data.request`. Times are ISO 8601 in UTC. Later
releases add fields and values: ignore those that you do not know."""
_NOTICES = "A notice is phoned through until it is acknowledged."
_HEADINGS = ("Field", "Meaning")


def page() -> Page:
    sections = [
        Section(title, "An object with:", _HEADINGS, [Entry("`, `".join(k.split()), v) for k, v in part.items()])
        for title, part in FIELDS.items()
    ]
    notices = [Entry(kind, NOTICES.get(kind, "")) for kind in get_args(NoticeKind)]
    quality = [Entry(each.name, _as_json(field_docstring(MediaQuality, each.name))) for each in fields(MediaQuality)]
    sections += [
        Section("Kinds of notice", _NOTICES, ("Kind", "Tells the provider"), notices),
        Section("Media quality", _as_json(docstring(MediaQuality)), _HEADINGS, quality),
    ]
    return Page("replies.md", "A request, read back", _INTRODUCTION, sections)


def _as_json(text: str) -> str:
    return text.replace("None", "Null")
