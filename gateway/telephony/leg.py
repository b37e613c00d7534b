"""One telephone connection: its SIP channel, its media channel, and the bridge between the two."""

import asyncio
import contextlib
import math
import re
import time
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Literal

from gateway.speech.audio import Pcm
from gateway.telephony import fallback
from gateway.telephony.ari import DISCONNECTED, Ari, AriError, AriEvent
from gateway.telephony.causes import NotConnected, redirected, why_not_connected
from gateway.telephony.media import Media

__all__ = ["Leg", "NotConnected", "channel_for", "clear_away", "legs_in_asterisk"]

_MEDIA_SECONDS = 5
_RING_GRACE_SECONDS = 5
_STEP_SECONDS = 0.5
# What a frozen Asterisk has not cleared away by then is left to the sweeper.
_LOST_CLOSE_SECONDS = 2
_LOOKS, _LOOK_SECONDS = 20, 0.25
_NATIONAL_DIGITS = 10
_LONGEST_PHRASE = 40

Change = Literal["held", "resumed", "passed_on"]
"""What the far end has done with an answered call."""


class Leg:
    """One connection to one telephone. Set the callbacks, `on_*`, at any time. Always `close` it."""

    media: Media

    def __init__(self, ari: Ari, channel_id: str) -> None:
        self.ari = ari
        self.channel_id = channel_id
        self.on_audio: Callable[[Pcm], None] = lambda pcm: None
        self.on_key: Callable[[str, float], None] = lambda key, released_at: None
        self.on_end: Callable[[], None] = lambda: None
        self.on_change: Callable[[Change], None] = lambda change: None
        self.on_early_audio: Callable[[Pcm], None] | None = None
        """If set, it is given what plays before the answer."""
        self.placed = asyncio.Event()
        """Asterisk has begun to dial it."""
        self.early_media = asyncio.Event()
        """The far end has begun to send sound, without answering."""
        self.queued = False
        """Set it to wait for an answer for `queue_seconds`."""
        self.held = False
        self.ended = asyncio.Event()
        self.lost = False
        """It ended on our side: Asterisk or the media socket went away, or we were away for too long."""
        self.answered = False
        self.dialed_at: float | None = None
        self.rang_at: float | None = None
        self.answered_at: float | None = None
        """These three are by the monotonic clock."""
        self.rings_if_lost = False
        """Asterisk has been told to play ringing if the media socket closes."""
        self._media_id, self._bridge_id = _part(ari, "media", channel_id), _part(ari, "bridge", channel_id)
        self._settled = asyncio.Event()
        self._progressed = asyncio.Event()
        """It has rung, or settled."""
        self._media_ready = asyncio.Event()
        self._rang = False
        self._snoop_id = _part(ari, "snoop", channel_id)
        self._hears_early = False
        self._abandoned: NotConnected | None = None
        self._phrase = ""
        self._parties: list[str] = []
        """The numbers that Asterisk may give as the far end's without its having changed."""
        self._chores: list[asyncio.Task[None]] = []
        """Work in Asterisk that an event has begun, and that must be over before the leg is joined or closed."""
        self._last_event: AriEvent = {}
        self._renewing: asyncio.Task[None] | None = None
        """For a call that has come through the fallback's dialplan."""

    async def dial(
        self,
        endpoint: str,
        caller_id: str,
        ring_seconds: int,
        *,
        context: str | None = None,
        variables: Mapping[str, str] | None = None,
        silent_seconds: float | None = None,
        queue_seconds: int = 0,
    ) -> None:
        """Return once it is answered and audio flows, or raise NotConnected.

        A trunk that reports no ringing within `silent_seconds` is given up, and no sooner: SIP repeats the INVITE
        meanwhile, so the phone may yet ring. A `ring_seconds` that is shorter is counted from the ringing.
        With `queue_seconds`, early media is passed on.
        """
        self.ari.watch(self.channel_id, self._on_event)
        began = self.dialed_at = time.monotonic()
        lead_seconds = math.ceil(silent_seconds) if silent_seconds and ring_seconds <= silent_seconds else 0
        timeout = lead_seconds + max(ring_seconds, queue_seconds)
        self._hears_early = bool(queue_seconds)
        self._parties = [_digits(caller_id), _digits(endpoint.partition("@")[0])]
        if context == fallback.CALL_CONTEXT and self.ari.on_unanswered:
            variables = {**(variables or {}), "CHANNEL(hangup_handler_push)": self.ari.on_unanswered}
        try:
            await self.ari.originate(self.channel_id, endpoint, caller_id, timeout, context, variables)
        except AriError as error:
            self.lost = error.status is None
            raise NotConnected("failed", str(error), "lost" if error.maybe_done else "dead") from error
        self.placed.set()
        try:
            await self._open_media()
            if silent_seconds and not await self._comes_in(self._progressed, silent_seconds):
                raise why_not_connected(0, None, rang=False, timed_out=True)
            left = ring_seconds if lead_seconds else began + ring_seconds - time.monotonic()
            if timeout > ring_seconds and not await self._comes_in(self._settled, left) and not self.queued:
                raise why_not_connected(0, None, rang=self._rang, timed_out=True)
            if not await self._comes_in(self._settled, began + timeout + _RING_GRACE_SECONDS - time.monotonic()):
                raise AriError("Asterisk stopped reporting on the call")
            if self.answered:
                return await self._join()
            if self._abandoned:
                raise self._abandoned
            if "cause" not in self._last_event:
                raise AriError("the connection to Asterisk was lost")
        except AriError as error:
            self.lost = True
            raise NotConnected("failed", str(error), "lost") from error
        raise why_not_connected(
            self._last_event["cause"],
            self._last_event.get("tech_cause"),
            rang=self._rang,
            timed_out=time.monotonic() - began > timeout - 0.5,
            phrase=self._phrase,
            rang_seconds=time.monotonic() - self.rang_at if self.rang_at else 0,
        )

    def abandon(self, why: NotConnected) -> None:
        """Have `dial` raise this, unless the call has been answered or has failed meanwhile."""
        if not self._settled.is_set():
            self._abandoned = why
            self._end()

    async def has_response(self) -> bool:
        """Whether the far end has sent so much as a 100 Trying. Raises AriError without `func_hangupcause`."""
        return self._progressed.is_set() or bool(await self.ari.variable(self.channel_id, "HANGUPCAUSE_KEYS()"))

    async def other_addresses(self, trunk: str, number: str) -> list[str]:
        """Dial strings for the trunk's other contacts that answer Asterisk's pings."""
        target = await self.ari.variable(self.channel_id, "CHANNEL(pjsip,target_uri)")
        every = await self.ari.variable(self.channel_id, f"PJSIP_DIAL_CONTACTS({trunk},,{number})")
        return [each for each in every.split("&") if each and _host(each) != _host(target)]

    async def answer(self, *, falls_back: bool = False) -> None:
        """Take a call that has come in, perhaps through the fallback's dialplan."""
        self.ari.watch(self.channel_id, self._on_event)
        try:
            if falls_back:
                self._renewing = asyncio.create_task(self._keep_from_desk())
            await self._open_media()
            await self.ari.answer(self.channel_id)
            await self._join()
        except AriError as error:
            self.lost = True
            raise NotConnected("failed", f"the call could not be answered: {error}") from error

    async def send_keys(self, keys: str) -> None:
        await self.ari.send_keys(self.channel_id, keys)

    async def close(self, *, to_desk: bool = False) -> None:
        """`to_desk` leaves a provider who is still on the line to Asterisk's fallback."""
        to_desk &= not self.ended.is_set()
        self.on_end = lambda: None
        self._end()
        try:
            with contextlib.suppress(AriError, TimeoutError):
                async with asyncio.timeout(_LOST_CLOSE_SECONDS if self.lost else None):
                    if self._chores:
                        await asyncio.wait(self._chores)
                    if to_desk:
                        await self.ari.continue_in(self.channel_id, fallback.CALL_CONTEXT, "T")
                    elif not self.lost and not self._renewing:
                        await self.ari.hang_up(self.channel_id)
                    else:
                        await _hang_up_unless_with_desk(self.ari, self.channel_id)
                    await _clear_parts(self.ari, self.channel_id)
            if hasattr(self, "media"):
                await self.media.close()
        finally:
            for each in (self.channel_id, self._media_id, self._snoop_id):
                self.ari.unwatch(each)

    async def _comes_in(self, event: asyncio.Event, seconds: float) -> bool:
        """Time in which this process stood still is not counted: what Asterisk said meanwhile has yet to be read."""
        while seconds > 0 and not event.is_set():
            began = time.monotonic()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(seconds, _STEP_SECONDS)):
                    await event.wait()
            if (took := time.monotonic() - began) > self.ari.fallback_seconds - 1:
                raise AriError("the gateway stood still while it rang, and the desk may have the call")
            seconds -= took if took < 2 * _STEP_SECONDS else 0
        return event.is_set()

    async def _open_media(self) -> None:
        self.ari.watch(
            self._media_id, lambda event: self._media_ready.set() if event["type"] == "StasisStart" else None
        )
        self.media = Media(await self.ari.open_media(self._media_id), self._on_audio, self._lose)
        try:
            async with asyncio.timeout(_MEDIA_SECONDS):
                await self._media_ready.wait()
        except TimeoutError:
            raise AriError("Asterisk did not report the media channel") from None

    def _on_audio(self, pcm: Pcm) -> None:
        (self.on_early_audio if self.on_early_audio and not self.answered else self.on_audio)(pcm)

    async def _hear_early(self) -> None:
        """A channel cannot be bridged until it is answered, but one that snoops on it can. It ends with that one."""
        started = asyncio.Event()
        self.ari.watch(self._snoop_id, lambda event: started.set() if event["type"] == "StasisStart" else None)
        with contextlib.suppress(AriError, TimeoutError):
            async with asyncio.timeout(_MEDIA_SECONDS):
                await self._media_ready.wait()
                if not self._settled.is_set():
                    await self.ari.snoop(self.channel_id, self._snoop_id)
                    await started.wait()
                    await self.ari.bridge(self._bridge_id, self._snoop_id, self._media_id)

    async def _join(self) -> None:
        try:
            if self._chores:
                await asyncio.wait(self._chores)
                await self.ari.hang_up(self._snoop_id)
            await self.ari.bridge(self._bridge_id, self.channel_id, self._media_id)
        except AriError as error:
            if error.status not in (400, 422):
                raise
            with contextlib.suppress(TimeoutError):  # the channel has left us, and its events will say for where
                await asyncio.wait_for(self.ended.wait(), _MEDIA_SECONDS)
            if self.lost or not self.ended.is_set():
                raise
            raise NotConnected("no_answer", "the far end answered and hung up at once") from error

    async def _keep_from_desk(self) -> None:
        with contextlib.suppress(TimeoutError):  # a call that comes in has no media yet
            async with asyncio.timeout(_STEP_SECONDS):
                await self._media_ready.wait()
        while True:
            if not self.rings_if_lost and self._media_ready.is_set():
                await fallback.ring_if_media_lost(self.ari, self._media_id, self.channel_id)
                self.rings_if_lost = True
            await asyncio.sleep(fallback.RENEW_SECONDS)
            with contextlib.suppress(AriError):
                await self.ari.set_variable(self.channel_id, "TIMEOUT(absolute)", str(self.ari.fallback_seconds))

    async def _see_where_it_went(self) -> None:
        """A call that was hung up is reported destroyed at once. One whose timeout ran out lives on."""
        with contextlib.suppress(AriError):
            for _ in range(_LOOKS):
                await asyncio.sleep(_LOOK_SECONDS)
                if await self.ari.context_of(self.channel_id) == fallback.DESK_CONTEXT:
                    break
        self._lose()

    def _on_event(self, event: AriEvent) -> None:
        kind = event["type"]
        if self.ended.is_set():
            return None
        if kind == "StasisStart":
            self.answered, self.answered_at = True, time.monotonic()
            self._settled.set()
            self._progressed.set()
            if event["args"] == ["call"]:
                self._renewing = asyncio.create_task(self._keep_from_desk())
        elif kind == "Dial" and event.get("dialstatus") in ("RINGING", "PROGRESS"):
            self._rang, self.rang_at = True, self.rang_at or time.monotonic()
            self._progressed.set()
            if event["dialstatus"] == "PROGRESS" and self._hears_early and not self.early_media.is_set():
                self.early_media.set()
                self._chores.append(asyncio.create_task(self._hear_early()))
        elif kind == "Dial" and (forwarded := event.get("forwarded")):
            self._chores.append(asyncio.create_task(self.ari.hang_up(forwarded["id"])))
            self.abandon(redirected())
        elif kind == "ChannelUserevent" and (response := event["userevent"].get("response")):
            self._phrase = " ".join(re.findall("[A-Za-z]+", response.removeprefix("SIP")))[:_LONGEST_PHRASE]
        elif kind in ("ChannelHold", "ChannelUnhold", "ChannelCallerId"):
            self._on_change(event)
        elif kind == "ChannelDtmfReceived" and not self._last_event:
            self.on_key(event["digit"], datetime.fromisoformat(event["timestamp"]).timestamp())
        elif (
            kind == DISCONNECTED or event.get("channel", {}).get("dialplan", {}).get("context") == fallback.DESK_CONTEXT
        ):
            self._lose()
        elif kind in ("StasisEnd", "ChannelDestroyed"):
            self._last_event = event
            if kind == "ChannelDestroyed" or not self._renewing:
                return self._end()
            self._renewing.cancel()
            self._renewing = asyncio.create_task(self._see_where_it_went())
        return None

    def _on_change(self, event: AriEvent) -> None:
        """Early media is often one-way, which Asterisk reports as a hold that may never end. So that is passed over."""
        up = event["channel"]["state"] == "Up"
        if event["type"] != "ChannelCallerId":
            if up and self.held != (held := event["type"] == "ChannelHold"):
                self.held = held
                self.on_change("held" if held else "resumed")
        elif (party := _digits(event["channel"]["caller"]["number"])) and party not in self._parties:
            self._parties = [party]
            if up:
                self.on_change("passed_on")

    def _lose(self) -> None:
        self.lost = self.lost or not self.ended.is_set()
        self._end()

    def _end(self) -> None:
        if self._renewing:
            self._renewing.cancel()
        if not self.ended.is_set():
            self.ended.set()
            self._settled.set()
            self._progressed.set()
            self.on_end()


def channel_for(ari: Ari, name: str) -> str:
    """An id by which the sweeper knows a channel for ours, even while it only rings."""
    return _part(ari, "call", name)


async def clear_away(ari: Ari, channel_id: str) -> None:
    """End a leg in Asterisk, knowing only its id: it may have been left by a gateway that was killed."""
    with contextlib.suppress(AriError):
        await _hang_up_unless_with_desk(ari, channel_id)
        await _clear_parts(ari, channel_id)


async def legs_in_asterisk(ari: Ari) -> set[str]:
    """The ids of this application's legs, found by their own names or those of their bridges and media channels."""
    names = [*await ari.bridge_ids(), *await ari.channel_ids()]
    prefixes = [_part(ari, role, "") for role in ("media", "bridge")]
    parts_of = {name.removeprefix(prefix) for name in names for prefix in prefixes if name.startswith(prefix)}
    return parts_of | {name for name in names if name.startswith(channel_for(ari, ""))}


async def _hang_up_unless_with_desk(ari: Ari, channel_id: str) -> None:
    if await ari.context_of(channel_id) not in (None, fallback.DESK_CONTEXT):
        await ari.hang_up(channel_id)


async def _clear_parts(ari: Ari, channel_id: str) -> None:
    await fallback.ring_if_media_lost(ari, _part(ari, "media", channel_id), None)
    await ari.hang_up(_part(ari, "media", channel_id))
    await ari.remove_bridge(_part(ari, "bridge", channel_id))


def _digits(number: str) -> str:
    """Carriers write one number with and without its country code."""
    return re.sub(r"\D", "", number)[-_NATIONAL_DIGITS:]


def _host(uri: str) -> str:
    return re.split("sips?:|@", uri)[-1].partition(";")[0]


def _part(ari: Ari, role: str, channel_id: str) -> str:
    return f"{ari.app}.{role}_{channel_id}"
