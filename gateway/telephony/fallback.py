"""Our side of the dialplan that sends a call to the desk when the gateway stays away."""

import asyncio
import contextlib
from collections.abc import Mapping

from gateway.telephony.ari import Ari, AriError

CALL_CONTEXT = "rotorcall-call"
DESK_CONTEXT = "rotorcall-desk"
CALL_VARIABLE = "ROTORCALL_CALL"
"""Set on a provider's channel, to its call's id."""
RENEW_SECONDS = 2
MODULES = tuple(
    f"{name}.so"
    for name in (
        "app_dial",
        "app_exec",
        "app_playtones",
        "app_stack",
        "func_callerid",
        "func_global",
        "func_strings",
        "func_timeout",
    )
)
_ANSWERED = "answered"
_ASK_SECONDS = 3


async def has_dialplan(ari: Ari) -> bool:
    return await ari.global_variable("ROTORCALL_DIALPLAN") == "1"


async def reports_refusals(ari: Ari) -> bool:
    """The first release's dialplan does not."""
    return bool(await ari.global_variable("ROTORCALL_ON_UNANSWERED"))


def desk_variables(endpoint: str, caller_id: str) -> dict[str, str]:
    """As globals they name the center's desk. Set on a channel, they take the globals' place for that call."""
    return {"ROTORCALL_DESK": endpoint, "ROTORCALL_CALLER_ID": caller_id}


async def set_desk(ari: Ari, channel_id: str, desk: Mapping[str, str]) -> None:
    with contextlib.suppress(AriError):
        for name, value in desk.items():
            await ari.set_variable(channel_id, name, value)


async def prepare(ari: Ari, desk: Mapping[str, str]) -> None:
    """Tell an Asterisk that has just been connected to where the desk is. Raises AriError if it is not fit for use."""
    if not await has_dialplan(ari):
        raise AriError("its dialplan is not the extensions.conf that `rotorcall init` writes")
    for name, value in desk.items():
        await ari.set_global_variable(name, value)
    await ari.set_global_variable("ROTORCALL_TIMEOUT", str(ari.fallback_seconds))
    ari.on_media_lost = await ari.global_variable("ROTORCALL_ON_MEDIA_LOST")
    ari.on_unanswered = await ari.global_variable("ROTORCALL_ON_UNANSWERED")
    # A call that is dialed into a context would otherwise report nothing until it is answered.
    await ari.follow_all_channels()


async def ring_if_media_lost(ari: Ari, media_id: str, channel_id: str | None) -> None:
    """If the gateway dies, its media socket closes, and the provider then hears ringing until the desk is called.

    With no `channel_id`, this is undone. A dialplan from before this was added leaves the provider in silence.
    """
    if ari.on_media_lost:
        action, value = ("push", f"{ari.on_media_lost}({channel_id})") if channel_id else ("pop", "")
        with contextlib.suppress(AriError):
            await ari.set_variable(media_id, f"CHANNEL(hangup_handler_{action})", value)


async def desk_took(ari: Ari, call_id: str) -> bool | None:
    """Whether the coordinator answered a call that we lost, or None if Asterisk cannot be asked.

    While the desk is still ringing the call is hung up, since the gateway is back to make it again.
    """
    name = _fate(call_id)
    with contextlib.suppress(AriError, TimeoutError):
        async with asyncio.timeout(_ASK_SECONDS):
            if (fate := await ari.global_variable(name)) in ("", _ANSWERED):
                return bool(fate)
            await ari.hang_up(fate)
            return await ari.global_variable(name) == _ANSWERED
    return None


async def name_caller(ari: Ari, channel_id: str, call_id: str) -> None:
    """Until a call that came in belongs to a request, it counts among the unknown callers that the desk may take."""
    with contextlib.suppress(AriError):
        await ari.set_variable(channel_id, CALL_VARIABLE, call_id)


async def note_desk_took(ari: Ari, call_id: str) -> None:
    """For a transfer of our own, in case the database never hears of it."""
    with contextlib.suppress(AriError):
        await ari.set_global_variable(_fate(call_id), _ANSWERED)


async def desk_took_callers(ari: Ari) -> bool:
    """Whether the desk has answered calls that came in and never reached the gateway. Raises AriError."""
    return await ari.global_variable(_fate("inbound")) == _ANSWERED


async def forget_callers(ari: Ari) -> None:
    await ari.set_global_variable(_fate("inbound"), "")


def _fate(call_id: str) -> str:
    return f"ROTORCALL_FATE_{call_id}"
