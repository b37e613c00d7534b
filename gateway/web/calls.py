"""Single calls: their recordings, and taking one over at the desk phone."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from gateway.web import integrity
from gateway.web.actions import Action
from gateway.web.context import Context, Given, key_name
from gateway.web.keys import needs
from gateway.web.problems import Problem

router = APIRouter(prefix="/calls/{call_id}")
AT_THE_DESK = ("transferring", "with_coordinator")


@router.get("/recording", dependencies=[needs("recordings")])
@router.head("/recording", dependencies=[needs("recordings")])
async def read_recording(call_id: str, http: Request, context: Given) -> Response:
    """The WAV that `recording_url` names. It takes `Range`. Each `GET` is logged in the trail. It is checked against
    its seal each time: the header `Rotorcall-Seal` says `intact`, `altered` or `unsealed`."""
    by = key_name(http) or "ROTORCALL_API_KEY"
    return await recording(context, call_id, by if http.method == "GET" else None)


@router.post("/take-over", status_code=202, dependencies=[needs("act")])
async def take_over_call(call_id: str, http: Request, context: Given) -> Response:
    """Rings the desk and puts the provider through. The answer is 409 if the call has ended or is at the desk
    already."""
    await take_over(context, call_id, (await context.body(http, Action)).by)
    return Response(status_code=202)


async def recording(context: Context, call_id: str, listener: str | None) -> Response:
    """`listener` goes in the trail, and is None only when no sound is sent."""
    call = await context.stored_call(call_id)
    if not call:
        raise Problem(404, "There is no such recording.")
    seal = await integrity.check_call(context, call)
    if listener:
        await integrity.report(context, call.request_id, listener, seal.faults)
    if not call.recording or not await asyncio.to_thread((path := context.recordings / call.recording).is_file):
        cause = "The recording was sealed, and is now missing." if seal.faults else "There is no such recording."
        raise Problem(404, cause)
    if listener:
        await context.log(call.request_id, "recording.played", listener, call_id=call.id, aircraft=call.aircraft)
    headers = {"Cache-Control": "private, no-store", integrity.SEAL_HEADER: seal.verdict}
    if call.ended_at is None:  # it would grow past the length that was announced
        return Response(await asyncio.to_thread(path.read_bytes), media_type="audio/wav", headers=headers)
    return FileResponse(path, media_type="audio/wav", headers=headers)


async def take_over(context: Context, call_id: str, by: str) -> None:
    stored = await context.stored_call(call_id)
    if not stored:
        raise Problem(404, "There is no such call.")
    if stored.kind not in ("attempt", "notice", "inbound"):
        raise Problem(409, "Only a call with a provider can be taken over.")
    if not (call := context.call(call_id)):
        raise Problem(409, "That call has ended.")
    if call.step in AT_THE_DESK:
        raise Problem(409, "That call is already being put through to the desk.")
    await context.log(stored.request_id, "call.taken_over", by, call_id=call_id, aircraft=stored.aircraft)
    call.take_over()
