"""What to tell the cascade of a call that ended on our side. Asterisk may have given it to the coordinator."""

import asyncio
import time

from gateway.dispatch.cascade import events
from gateway.telephony import fallback
from gateway.telephony.ari import Ari
from gateway.telephony.lines import Lines

# Long enough for an Asterisk to restart. Until one is back, the provider could not be called anyway.
_PATIENCE_SECONDS = 15
_AGAIN_SECONDS = 0.5


async def reports_of(
    call_id: str, about: dict[str, str], lines: Lines, server: Ari | None = None
) -> list[events.Event]:
    """`server` is the Asterisk that had the call, if that is known."""
    limit, servers = time.monotonic() + _PATIENCE_SECONDS, [server] if server else lines.servers
    while True:
        answers = await asyncio.gather(*(fallback.desk_took(ari, call_id) for ari in servers))
        silent = [ari for ari, answer in zip(servers, answers, strict=True) if answer is None]
        another_way = any(ari not in silent for ari in lines.connected)
        if any(answers) or not silent or another_way or time.monotonic() > limit:
            break
        await asyncio.sleep(_AGAIN_SECONDS)
    on_call = {"at": 0, "call_id": call_id, **about}
    ended = events.CallEnded(at=0, request_id=about["request_id"], call_id=call_id, lost=not any(answers))
    if any(answers):
        return [events.Transferred.model_validate(on_call | {"unattended": True}), ended]
    return [events.Trouble.model_validate(on_call | {"kind": "cut_off"}), ended] if silent else [ended]
