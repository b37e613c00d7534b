"""What streams to the browser: the heartbeat that says when to look again, and the sound of a call."""

import asyncio
import contextlib
import json
import time
from collections.abc import AsyncIterator
from functools import partial

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from gateway.dispatch.cascade.alert_kinds import by_urgency
from gateway.speech.audio import Pcm
from gateway.store import outbox
from gateway.store.database import Unavailable
from gateway.web.console.page_request import Coordinator, PageRequest
from gateway.web.console.session_length import keep_signed_in
from gateway.web.context import CallInProgress
from gateway.web.problems import Problem

router = APIRouter()
_BEAT_SECONDS = 2
_LOOK_SECONDS = 0.5
_MOST_CHUNKS_BEHIND = 20
_UNBUFFERED = {"X-Accel-Buffering": "no"}


@router.get("/live")
async def heartbeat(page: Coordinator) -> Response:
    return StreamingResponse(_beats(page), media_type="text/event-stream", headers=_UNBUFFERED)


@router.get("/live/alerts")
async def alerts(page: Coordinator) -> Response:
    failing = [
        name for name, passed in (await page.context.readiness()).items() if not passed and not page.access.provider
    ]
    ringing = sorted(page.context.alerts(), key=lambda each: by_urgency(each[1]))
    await keep_signed_in(page, reply := page.render("alerts.html", alerts=ringing, failing=failing))
    return reply


@router.post("/calls/{call_id}/listen")
async def listen(call_id: str, page: Coordinator) -> Response:
    """Both sides of a call in progress, as 8 kHz 16-bit little-endian samples."""
    stored = await page.context.stored_call(call_id)
    if not stored or not (call := page.context.call(call_id)):
        raise Problem(409, "That call has ended.")
    await page.context.log(stored.request_id, "call.listened", page.by, call_id=call_id, aircraft=stored.aircraft)
    return StreamingResponse(_sound(page, call_id, call), media_type="application/octet-stream", headers=_UNBUFFERED)


async def _beats(page: PageRequest) -> AsyncIterator[str]:
    """A beat goes out even when nothing has changed, so that silence can only mean a lost connection."""
    changes, sent, sent_at = page.console.changes, "", 0.0
    with contextlib.suppress(Unavailable):
        while not changes.closed:
            if (version := changes.version) == sent and time.monotonic() - sent_at < _BEAT_SECONDS:
                await changes.wait(_LOOK_SECONDS)
                continue
            if not (session := await page.find_session()):
                return
            now = time.time()
            local = page.clock.local(now)
            beat = {"version": version, "now": now, "csrf": session.csrf, "expires_at": session.expires_at}
            beat |= {
                "user": session.user.name,
                "undelivered": sum(
                    (await page.read(partial(outbox.failed_by_request, access=session.user.access))).values()
                ),
            }
            yield f"data: {json.dumps(beat | {'offset': f'{local:%z}', 'zone': local.tzname()})}\n\n"
            sent, sent_at = version, time.monotonic()


async def _sound(page: PageRequest, call_id: str, call: CallInProgress) -> AsyncIterator[bytes]:
    chunks: asyncio.Queue[bytes] = asyncio.Queue(_MOST_CHUNKS_BEHIND)

    def monitor(pcm: Pcm) -> None:
        with contextlib.suppress(asyncio.QueueFull):  # a slow listener loses sound, and never holds up the call
            chunks.put_nowait(pcm.astype("<i2").tobytes())

    call.monitors.append(monitor)
    try:
        while page.context.call(call_id) and not page.console.changes.closed and await page.find_session():
            until = time.monotonic() + _LOOK_SECONDS
            while time.monotonic() < until:
                try:
                    chunk = await asyncio.wait_for(chunks.get(), _LOOK_SECONDS)
                except TimeoutError:
                    break
                yield chunk
    finally:
        call.monitors.remove(monitor)
