"""The interface to the telephone: all that the rest of the gateway may import from this package.

Nothing here speaks of ARI, channels or the dialplan, and nothing of requests or aircraft: a call is an id, a number
and a dialog.
"""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from gateway.config.channels import RadioChannel
from gateway.config.settings import Secrets, Settings
from gateway.dialog.calls import Dialog
from gateway.speech.hearing import Hearing
from gateway.speech.topics import TopicModel
from gateway.telephony import fallback
from gateway.telephony.ari import Ari, AriError, AriEvent
from gateway.telephony.call import Call, CallLog, IncomingCall, NoCallLog
from gateway.telephony.causes import NotConnected
from gateway.telephony.checks import check_installation
from gateway.telephony.leg import clear_away
from gateway.telephony.lines import Lines
from gateway.telephony.quality import MediaQuality
from gateway.telephony.recorder import Entry, Recorder, recording_name
from gateway.telephony.recording import read_channels
from gateway.telephony.speaker import Speaker
from gateway.telephony.sweeper import Sweeper
from gateway.telephony.transmitter import Transmitter
from gateway.worker import Worker, unwatched

__all__ = [
    "Call",
    "Entry",
    "IncomingCall",
    "MediaQuality",
    "NoCallLog",
    "NotConnected",
    "Recorder",
    "Speaker",
    "Telephony",
    "Transmitter",
    "check_installation",
    "read_channels",
    "recording_name",
]

# Long enough for an Asterisk to restart. Until one is back, the provider could not be called anyway.
_RESTART_SECONDS = 15
_ASK_AGAIN_SECONDS = 0.5
_SIGNAL_SECONDS = 2
_SIGNAL_VARIABLE = "ROTORCALL_MINDED"


class Telephony:
    """The center's telephone lines, over all its Asterisks and trunks.

    With a `name` of its own it takes no call from a running gateway, and its calls never fall back to the desk.
    `may_act` is false while another node may have taken the calls over.
    """

    def __init__(
        self,
        settings: Settings,
        secrets: Secrets,
        hearing: Hearing,
        speaker: Speaker,
        *,
        name: str | None = None,
        may_act: Callable[[], bool] = lambda: True,
        topics: TopicModel | None = None,
    ) -> None:
        self._lines = lines = Lines(settings, secrets, name)
        lines.may_act = may_act
        self._hearing, self._topics = hearing, topics
        self._servers = {ari.url: ari for ari in lines.servers}
        self._clearing: set[asyncio.Future[None]] = set()
        self.speaker = speaker
        self.servers, self.trunks = list(self._servers), lines.trunks
        self.sweeper: Worker = Sweeper(lines)
        """Hangs up the calls that no node is running."""

    async def aclose(self) -> None:
        await self._lines.aclose()

    # Calls

    def call(self, call_id: str, dialog: Dialog, call_log: CallLog, recording: Path) -> Call:
        """A call that has yet to `dial` or `answer`."""
        return Call(self._lines, self._hearing, self.speaker, call_id, dialog, call_log, recording, self._topics)

    def transmitter(self, channel: RadioChannel, call_id: str) -> Transmitter:
        return Transmitter(self._lines, channel, call_id)

    async def listen(self, on_call: Callable[[IncomingCall], None] = lambda call: None) -> None:
        """Keep the lines open until cancelled. A call that comes in and is not answered goes to the desk."""

        def arrived(ari: Ari, event: AriEvent) -> None:
            channel = event["channel"]
            if event["args"] == ["inbound"] and not _is_redirect(channel):
                on_call(IncomingCall(channel["caller"]["number"], ari, channel["id"]))
            elif self._lines.may_act():  # a call of ours that we have lost, or that was redirected
                self._clearing.add(clearing := unwatched(clear_away(ari, channel["id"])))
                clearing.add_done_callback(self._clearing.discard)

        await self._lines.listen(arrived)

    async def until_connected(self, seconds: float, *, to_all: bool = False) -> None:
        await self._lines.until_connected(seconds, to_all=to_all)

    # What became of calls while the gateway was away

    async def desk_took(self, call_id: str, call: Call | None = None) -> bool | None:
        """Whether the coordinator answered a call that we lost, or None if that cannot be found out."""
        servers = [call.server] if call and call.server else self._lines.servers
        limit = time.monotonic() + _RESTART_SECONDS
        while True:
            answers = await asyncio.gather(*(fallback.desk_took(ari, call_id) for ari in servers))
            silent = [ari for ari, answer in zip(servers, answers, strict=True) if answer is None]
            if any(answers) or not silent:
                return any(answers)
            if any(ari not in silent for ari in self._lines.connected) or time.monotonic() > limit:
                return None
            await asyncio.sleep(_ASK_AGAIN_SECONDS)

    async def report_callers_at_desk(self, report: Callable[[], Awaitable[object]]) -> None:
        """Await `report` if the desk has answered callers who never reached us. Once it returns they are forgotten."""
        for ari in self._lines.connected:
            with contextlib.suppress(AriError):
                if await fallback.desk_took_callers(ari):
                    await report()
                    await fallback.forget_callers(ari)

    # Health

    @property
    def connected(self) -> bool:
        return bool(self._lines.connected)

    async def trunks_offline(self, server: str, *, listening: bool) -> list[str] | None:
        """None if that server cannot be used. A node that is not `listening` asks whether it could be."""
        ari = self._servers[server]
        with contextlib.suppress(AriError):
            if ari.connected.is_set() if listening else await fallback.has_dialplan(ari):
                return await self._lines.trunks_offline(ari)
        return None

    async def desk_reachable(self, desk: str) -> bool | None:
        """Whether any Asterisk can reach a desk's SIP phone. None for a phone number, or if none can be asked."""
        technology, _, name = desk.partition("/")
        found = []
        for ari in self._lines.connected if name else ():
            try:
                found.append(await ari.endpoint_state(technology, name) != "offline")
            except AriError as error:
                found += [False] if error.status == 404 else []
        return any(found) if found else None

    async def read_signal(self, server: str) -> str | None:
        """The last value that any node left on that server: their one way to hear of each other with no database."""
        with contextlib.suppress(AriError, TimeoutError):
            return await asyncio.wait_for(self._servers[server].global_variable(_SIGNAL_VARIABLE), _SIGNAL_SECONDS)
        return None

    async def write_signal(self, server: str, value: str) -> None:
        with contextlib.suppress(AriError, TimeoutError):
            await asyncio.wait_for(self._servers[server].set_global_variable(_SIGNAL_VARIABLE, value), _SIGNAL_SECONDS)


def _is_redirect(channel: AriEvent) -> bool:
    """Asterisk follows a SIP redirect by dialing its target in the trunk's context, where it seems to call in."""
    return bool(channel["name"].startswith("Local/") and not channel["caller"]["number"])
