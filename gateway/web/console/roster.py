"""An admin's page for the roster: change a row, see what that would do, then save it or take it away as a file."""

import asyncio
import hashlib
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol
from urllib.parse import quote

from fastapi import APIRouter, Response

from gateway.cad.views import Json
from gateway.config.roster_sheet import RosterSheet, RowEdit
from gateway.config.rosters import heading_of
from gateway.dispatch.fields import SHORT_TEXT, tidy
from gateway.errors import InputError
from gateway.store import trail
from gateway.web import provider
from gateway.web.console.page_request import Admin, PageRequest, go_to
from gateway.web.console.roster_changes import RosterChanges, changes_under
from gateway.web.console.trail_text import tell
from gateway.web.problems import Problem

_LOGGED = ("roster.edited", "roster.exported")
_MOST_LOGGED = 30
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Editor(Protocol):
    @property
    def may_have_peers(self) -> bool: ...

    def read(self) -> RosterSheet: ...

    def why_not_saved(self, sheet: RosterSheet) -> str | None: ...

    async def save(self, old: RosterSheet, new: RosterSheet, by: str, change: Json) -> None: ...


def router(editor: Editor) -> APIRouter:
    routes = APIRouter(prefix="/admin/roster", include_in_schema=False)

    async def sheet_as_seen(fingerprint: str | None) -> RosterSheet:
        with _refusing():
            sheet = await asyncio.to_thread(editor.read)
        if fingerprint not in (None, sheet.fingerprint):
            raise Problem(409, f"{sheet.name} has changed since this page was opened. Nothing was done. Load it again.")
        return sheet

    def dialog(page: PageRequest, sheet: RosterSheet, number: int | None, **values: object) -> Response:
        shown = {"sheet": sheet, "number": number, "columns": [heading_of(each) for each in sheet.headings]}
        limits = {"unsaved": editor.why_not_saved(sheet), "peers": editor.may_have_peers}
        reply = page.render("roster_row.html", **shown, **limits, **values)
        reply.headers.update({"HX-Retarget": "#dialog", "HX-Reswap": "innerHTML"})
        return reply

    @routes.get("")
    async def roster_page(page: Admin) -> Response:
        sheet, fault, pending = await sheet_as_seen(None), None, None
        try:
            pending = await _changes(page, sheet)
        except InputError as error:
            fault = str(error)
        columns = [heading_of(each) for each in sheet.headings]
        links = {
            f"{page.console.base_url}/r/status/{token}": fleet
            for token, fleet in provider.pages(page.rules.roster, page.context.api_key).items()
        }
        values = {"fault": fault, "pending": pending, "unsaved": editor.why_not_saved(sheet), "links": links}
        logged = await page.read(lambda db: trail.of_types(db, _LOGGED, 0, math.inf, _MOST_LOGGED))
        return page.render(
            "roster.html", sheet=sheet, columns=columns, logged=[tell(each, page.clock) for each in logged], **values
        )

    @routes.get("/row")
    async def row_dialog(page: Admin, file: str = "", number: int | None = None) -> Response:
        sheet = await sheet_as_seen(file)
        return dialog(page, sheet, number, cells=_shown(sheet, number), remove=False, changes=None, previewed="")

    @routes.post("/row")
    async def preview_or_save(page: Admin) -> Response:
        sheet = await sheet_as_seen(page.field("file"))
        edit = _edit(page, sheet)
        with _refusing():
            new = await asyncio.to_thread(sheet.edited, edit)
            changes = await _changes(page, new)
        # It covers the warnings too: if the aircraft has been assigned since the preview, that is shown first.
        previewed = hashlib.sha256(repr((sheet.fingerprint, edit, changes)).encode()).hexdigest()
        if page.field("previewed") != previewed:
            cells = [page.field(f"cell{at}") for at in range(len(sheet.headings))]
            values = {"cells": cells, "remove": edit.cells is None, "changes": changes, "previewed": previewed}
            return dialog(page, sheet, edit.number, **values)
        if cause := editor.why_not_saved(sheet):
            raise Problem(409, f"{cause} Download the changed file instead.")
        if editor.may_have_peers and not page.field("shared"):
            raise Problem.in_field("shared", "must be true to save here; otherwise download the file for every node")
        with _refusing(409):
            logged = {"changes": " ".join(changes.sentences), "cells": "; ".join(_logged(sheet, edit))}
            await editor.save(sheet, new, page.by, logged)
        return go_to("/admin/roster")

    @routes.post("/download")
    async def download_edited(page: Admin) -> Response:
        sheet = await sheet_as_seen(page.field("file"))
        with _refusing():
            new = await asyncio.to_thread(sheet.edited, _edit(page, sheet))
            await asyncio.to_thread(new.roster)
        return await _download(page, new.name, new.data)

    @routes.get("/export.{kind}")
    async def export(kind: str, page: Admin) -> Response:
        sheet = await sheet_as_seen(None)
        if not (write := {"csv": sheet.as_csv, "xlsx": sheet.as_xlsx}.get(kind)):
            raise Problem(404, "A roster is exported as csv or xlsx.")
        return await _download(page, f"{Path(sheet.name).stem}.{kind}", await asyncio.to_thread(write))

    return routes


@contextmanager
def _refusing(status: int = 422) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Problem(status, f"{error}.") from error


async def _changes(page: PageRequest, sheet: RosterSheet) -> RosterChanges:
    board = page.context.dispatcher.board
    return await asyncio.to_thread(lambda: changes_under(sheet.roster(), board, page.rules, time.time()))


def _cells(sheet: RosterSheet, number: int | None) -> list[str]:
    if number is None:
        return [""] * len(sheet.headings)
    if cells := sheet.rows.get(number):
        return cells
    raise Problem(404, "The roster has no such row.")


def _shown(sheet: RosterSheet, number: int | None) -> list[str]:
    """A PIN is never shown."""
    cells = zip(sheet.headings, _cells(sheet, number), strict=True)
    return ["" if heading_of(heading) == "pin" else cell for heading, cell in cells]


def _edit(page: PageRequest, sheet: RosterSheet) -> RowEdit:
    given = page.field("number")
    number = int(given) if given.isdecimal() and len(given) < 9 else -1 if given else None
    before, cells = _cells(sheet, number), {}
    if number and page.field("remove"):
        return RowEdit(number, None)
    for at, heading in enumerate(sheet.headings):
        text = tidy(str(page.form.get(f"cell{at}", before[at])))
        if heading_of(heading) == "pin":
            text = "" if text.casefold() == "none" else text or before[at]
        if text != before[at]:
            if len(text) > SHORT_TEXT:
                raise Problem.in_field(f"cell{at}", f"can have at most {SHORT_TEXT} characters")
            cells[at] = text
    if not cells:
        raise Problem(422, "Nothing has been changed.")
    return RowEdit(number, cells)


def _logged(sheet: RosterSheet, edit: RowEdit) -> list[str]:
    """Each change of a cell. A PIN's value stays out of the trail, and so do the center's own columns'."""
    before, headings = _cells(sheet, edit.number), sheet.headings
    return [
        f"{headings[at]}: changed"
        if heading_of(headings[at]) in ("pin", None)
        else f"{headings[at]}: {before[at] or 'empty'} to {text or 'empty'}"
        for at, text in (edit.cells or {}).items()
    ]


async def _download(page: PageRequest, name: str, data: bytes) -> Response:
    await page.context.log(None, "roster.exported", page.by, file=name)
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(data, media_type=_XLSX if data.startswith(b"PK\x03\x04") else "text/csv", headers=headers)
