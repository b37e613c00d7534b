"""Every message that the feeds received, and making a request of one that started no calls."""

import time

from fastapi import APIRouter, Response

from gateway.dispatch.fields import tidy
from gateway.store import feed_messages
from gateway.store.feed_messages import Message, Outcome
from gateway.store.paging import Cursor
from gateway.web.console import new_request, request_fields
from gateway.web.console.page_request import Coordinator, PageRequest, go_to
from gateway.web.problems import Problem

router = APIRouter()
_PAGE = 100
_VIEWS: dict[str, tuple[str, tuple[Outcome, ...] | None]] = {
    "all": ("All", None),
    "person": ("For a person", feed_messages.FOR_A_PERSON),
    "acted": ("Acted on", ("requested", "amended", "ended")),
    "ignored": ("Ignored", ("ignored",)),
}
_FIELD_NAMES = {field.name.rpartition(".")[2]: field for field in request_fields.AMENDABLE}


@router.get("/messages")
async def messages(page: Coordinator, show: str = "all", before: str = "") -> Response:
    return await _listed(page, "messages.html", show, Cursor.read(before))


@router.get("/live/messages")
async def messages_part(page: Coordinator, show: str = "all") -> Response:
    return await _listed(page, "messages_part.html", show, None)


async def _listed(page: PageRequest, template: str, show: str, before: Cursor | None) -> Response:
    if show not in _VIEWS:
        raise Problem(404, "There is no such list.")
    found = await page.read(lambda db: feed_messages.newest(db, _PAGE + 1, before, _VIEWS[show][1], _feeds(page)))
    older = Cursor(found[_PAGE - 1].received_at, found[_PAGE - 1].id) if len(found) > _PAGE else None
    return page.render(template, messages=found[:_PAGE], older=older, views=_VIEWS, show=show, live=not before)


@router.get("/messages/{message_id}")
async def message_page(message_id: str, page: Coordinator) -> Response:
    message = await _message(page, message_id)
    read = {name: tidy(str(value)) for name, value in (message.reading.unusable | message.reading.fields).items()}
    shown = {field.name: _as_typed(read[name], field) for name, field in _FIELD_NAMES.items() if name in read}
    labelled = [(field.label, read[name]) for name, field in _FIELD_NAMES.items() if name in message.reading.fields]
    values = {
        "shown": shown,
        "labelled": labelled,
        "groups": request_fields.groups(page.rules.roster.capabilities),
        "preview": new_request.Preview(),
    }
    return page.render("message.html", message=message, **values)


def _as_typed(value: str, field: request_fields.Field) -> str:
    if field.kind == "tick":
        return "yes" * (value.casefold() in ("true", "yes", "y", "1", "on", "t"))
    return (
        " ".join(each for each in field.options if each in value.casefold().replace(" ", "_"))
        if field.options
        else value
    )


@router.post("/messages/{message_id}/request")
async def enter(message_id: str, page: Coordinator) -> Response:
    message = await _message(page, message_id)
    if not message.can_be_entered:
        raise Problem(409, "This message already has its request. Find it on the board, and amend it there.")
    request = new_request.checked(page, new_request.content_of(page))
    if new_request.preview_of(page).fingerprint != page.field("seen"):
        raise Problem(409, "Not sent yet. Check the position and the call order, then press Enter again.")
    cad_id = f"{message.feed}:{message.reading.unique_id}" if message.reading.unique_id else None
    request_id = await page.context.dispatcher.request(
        request, by=page.by, cad_id=cad_id, placement=new_request.placement_of(page, request)
    )
    await page.write(
        lambda db: feed_messages.note_entered(
            db, message, request_id, request.incident, request.kind, page.by, time.time()
        )
    )
    await page.context.log_sender(request_id, page.by)
    return go_to(f"/#{request_id}")


async def _message(page: PageRequest, message_id: str) -> Message:
    message, feeds = await page.read(lambda db: feed_messages.one(db, message_id)), _feeds(page)
    if message and (feeds is None or message.feed in feeds):
        return message
    raise Problem(404, "There is no such message. It may have been erased.")


def _feeds(page: PageRequest) -> list[str] | None:
    """Those whose every message the viewer may read. None is all, also those that are no longer configured."""
    feeds = page.console.feeds
    return [name for name, each in feeds.items() if page.access.includes(each)] if page.access.is_limited else None
