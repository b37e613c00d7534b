"""One request's timeline, with its recordings, its evidence export and its legal hold."""

import re
import tempfile
import time
import wave
from collections.abc import Iterator
from typing import IO

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from gateway.cad.views import Json
from gateway.dispatch.fields import Model, Prose
from gateway.errors import InputError
from gateway.speech.audio import RATE
from gateway.store import retention
from gateway.store.signing import as_pem
from gateway.telephony.recording import read_channels
from gateway.web import calls as api_calls
from gateway.web import integrity
from gateway.web.console import evidence
from gateway.web.console.page_request import Coordinator, PageRequest, Supervisor, go_to
from gateway.web.console.request_record import RequestRecord, gather
from gateway.web.console.trail_text import GROUPS
from gateway.web.problems import Problem
from gateway.web.reading import in_background

router = APIRouter()
_PEAKS = 1200


class _HoldReason(Model):
    reason: Prose


@router.get("/requests/{request_id}")
async def timeline(request_id: str, page: Coordinator) -> Response:
    """A request's events and transcripts. Recordings, exports, holds and who opened what are for supervisors."""
    return await _timeline(page, "timeline.html", request_id)


@router.get("/live/requests/{request_id}")
async def timeline_part(request_id: str, page: Coordinator) -> Response:
    return await _timeline(page, "timeline_part.html", request_id)


async def _timeline(page: PageRequest, template: str, request_id: str) -> Response:
    supervises = bool(page.session and page.session.user.may("supervisor"))
    groups = {name: label for name, label in GROUPS.items() if supervises or name != "record"}
    return page.render(template, record=await _record(page, request_id), groups=groups, supervises=supervises)


@router.get("/calls/{call_id}/recording")
async def recording(call_id: str, page: Supervisor) -> Response:
    return await api_calls.recording(page.context, call_id, page.by)


@router.get("/calls/{call_id}/peaks")
async def peaks(call_id: str, page: Supervisor) -> Json:
    """The waveform without the sound, so that looking at a timeline is not a playback."""
    call = await page.context.stored_call(call_id)
    if not call or not call.recording:
        raise Problem(404, "There is no such recording.")
    path = page.context.recordings / call.recording

    def outline() -> Json:
        channels = read_channels(path)
        starts = np.linspace(0, len(channels[0]), _PEAKS, endpoint=False).astype(int)
        loudest = [np.maximum.reduceat(np.abs(each / 32768), starts).round(3).tolist() for each in channels]
        return {"seconds": len(channels[0]) / RATE, "peaks": loudest}

    try:
        return await in_background(outline)
    except (OSError, EOFError, ValueError, IndexError, wave.Error):
        raise Problem(404, "The recording is missing, empty or damaged.") from None


@router.get("/requests/{request_id}/summary")
async def summary(request_id: str, page: Supervisor) -> Response:
    record, checked = await _checked_record(page, request_id)
    await page.context.log(request_id, "summary.opened", page.by)
    return page.render("summary.html", record=record, checked=checked)


@router.post("/requests/{request_id}/evidence")
async def export(request_id: str, page: Supervisor) -> Response:
    record, checked = await _checked_record(page, request_id)
    key = await _signing_key(page)
    file = tempfile.TemporaryFile(dir=page.context.recordings.parent)  # noqa: SIM115 (closed once it is sent)

    def pack() -> str:
        summary = page.html("summary.html", nonce="", record=record, checked=checked)
        view = page.context.dispatcher.views.request(record.mission, record.calls)
        return evidence.pack(file, record, page.context.recordings, view, summary, key)

    try:
        checksum = await in_background(pack)
        await page.context.log(request_id, "evidence.exported", page.by, checksums_sha256=checksum)
    except BaseException:
        file.close()
        raise
    name = re.sub(r"[^A-Za-z0-9-]+", "_", record.mission.request.incident)[:60]
    name = f"evidence-{name}-{record.mission.id}{'-FAILED-ITS-CHECK' * bool(checked.faults)}.zip"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(_chunks(file), media_type="application/zip", headers=headers)


@router.get("/public-key.pem")
async def public_key(page: Supervisor) -> Response:
    """The key that checks this node's exports."""
    pem = as_pem((await _signing_key(page)).public_key())
    return Response(pem, media_type="application/x-pem-file", headers={"Content-Disposition": "attachment"})


@router.post("/requests/{request_id}/hold")
async def place_hold(request_id: str, page: Supervisor) -> Response:
    reason = _HoldReason(reason=page.field("reason")).reason
    hold = retention.Hold((await page.context.mission(request_id)).id, reason, page.by, time.time())
    await page.write(lambda db: retention.place_hold(db, hold))
    return go_to(f"/requests/{hold.request_id}")


@router.post("/requests/{request_id}/hold/lift")
async def lift_hold(request_id: str, page: Supervisor) -> Response:
    """Lifts the hold whose id is in `hold`. The request's other holds stand."""
    mission = await page.context.mission(request_id)

    def lift(db: Connection) -> None:
        own = [each for each in retention.holds_on(db, mission.id) if each.request_id == mission.id]
        meant = [each for each in own if page.field("hold") in ("", each.id)]
        if len(meant) != 1:
            cause = "there are several, so say which" if meant else "that hold has been lifted already"
            raise Problem(409, f"Nothing was lifted: {cause}. Reload the page.")
        retention.lift_hold(db, meant[0], page.by, time.time())

    await page.write(lift)
    return go_to(f"/requests/{mission.id}")


async def _record(page: PageRequest, request_id: str) -> RequestRecord:
    return await page.read(lambda db: gather(db, request_id, page.access, page.clock))


async def _checked_record(page: PageRequest, request_id: str) -> tuple[RequestRecord, evidence.Checked]:
    await page.console.maintenance.seal()
    context, record = page.context, await _record(page, request_id)
    of_the_heads = await integrity.against_heads(context, record.entries)
    checked = await in_background(lambda: evidence.check(record, context.recordings, of_the_heads))
    await integrity.report(context, record.mission.id, page.by, checked.faults)
    return record, checked


async def _signing_key(page: PageRequest) -> Ed25519PrivateKey:
    try:
        return await in_background(page.context.keyring.key)
    except (OSError, InputError) as error:
        raise Problem(503, f"The signing key cannot be used. Have an admin run rotorcall doctor. {error}") from None


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(1 << 18):
            yield chunk
