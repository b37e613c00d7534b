"""Keeping one radio channel up with every request, one announcement at a time."""

import contextlib
import secrets
import time
from dataclasses import asdict
from itertools import takewhile
from pathlib import Path

from sqlalchemy import Connection

from gateway.config.channels import RadioChannel, Tones
from gateway.dialog.phrasebook import Phrasebook
from gateway.dispatch.access import Access
from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.radio.news import News, news_of, sentences
from gateway.radio.paging import tones_for
from gateway.radio.programme import programme
from gateway.speech.audio import RATE
from gateway.store import announcements, calls, trail
from gateway.telephony.interface import Entry, NotConnected, Recorder, Telephony, Transmitter, recording_name
from gateway.worker import Worker

_TRIES = 3
_RETRY_SECONDS = 5


class _Outdated(Exception):
    pass


class Announcer(Worker):
    def __init__(
        self,
        channel: RadioChannel,
        dispatcher: Dispatcher,
        telephony: Telephony,
        book: Phrasebook,
        recordings: Path,
    ) -> None:
        super().__init__()
        self._channel = channel
        self._access = Access.of(channel.jurisdictions)
        self._dispatcher = dispatcher
        self._database = dispatcher.database
        self._telephony = telephony
        self._book = book
        self._recordings = recordings
        self._retry_at = 0.0
        self._warned = False
        self._unrecorded = False
        """Nothing was kept of the sound of the announcement in hand."""

    async def work(self) -> float | None:
        if (wait := self._retry_at - time.monotonic()) > 0:
            return wait
        name = self._channel.name
        if await self._database.look_up(lambda db: announcements.is_keyed(db, name)):
            await self._unkey()
            return 0
        if not (current := self._current()):
            return None
        past = await self._database.look_up(
            lambda db: announcements.of(db, name, [each.request_id for each in current])
        )
        for news in current:
            earlier = [each for each in past if (each.request_id, each.aircraft) == (news.request_id, news.aircraft)]
            sent = [each.news for each in earlier if each.status == "sent"]
            # Only since the channel was last told something: a value can come back.
            earlier = list(takewhile(lambda each: each.status != "sent", reversed(earlier)))
            failures = sum(each.news == news.signature and each.status == "failed" for each in earlier)
            skipped = any(each.news == news.signature and each.status == "skipped" for each in earlier)
            if sent[-1:] != [news.signature] and failures < _TRIES and not skipped:
                update = bool(sent) and sent[-1].split()[:2] == news.signature.split()[:2]
                await self._announce(news, update=update, last_try=failures + 1 == _TRIES)
                return 0
        return None

    def _current(self) -> list[News]:
        now = time.time()
        ours = [each for each in self._dispatcher.board.missions.values() if self._access.covers(each.jurisdiction)]
        return [news for mission in ours for news in news_of(mission, now)]

    def _sentences(self, news: News, *, update: bool) -> list[str]:
        if news not in self._current():
            raise _Outdated
        mission = self._dispatcher.board.missions[news.request_id]
        policy = self._dispatcher.rules.policy_of(mission.jurisdiction)
        return sentences(news, mission, policy, self._book, time.time(), update=update)

    async def _announce(self, news: News, *, update: bool, last_try: bool) -> None:
        call_id, name = f"radio-{secrets.token_hex(8)}", self._channel.name
        about = {"channel": name, "aircraft": news.aircraft or None}
        await self._database.run(
            lambda db: calls.add(db, call_id, "radio", time.time(), news.request_id, news.aircraft or None)
        )
        entries: list[Entry] = []
        self._unrecorded = False
        transmitter = self._telephony.transmitter(self._channel, call_id)
        status: announcements.Status = "sent"
        note: dict[str, object]
        try:
            async with transmitter:
                text = await self._transmit(transmitter, call_id, news, entries, update=update)
            note = {"text": text, "call_id": call_id}
        except _Outdated:
            status, note = "dropped", {"cause": "later events outdated it"}
        except Exception as error:  # whatever it is, it counts as a try, or the radio would be dialed for ever
            cause = str(error) if isinstance(error, NotConnected) else type(error).__name__
            status, note = "failed", {"cause": cause}
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        finally:
            if transmitter.recorder:
                await transmitter.recorder.close(time.time())

        def record(db: Connection) -> None:
            now = time.time()
            if not announcements.is_keyed(db, name):
                announcements.add(db, name, news.request_id, news.aircraft, news.signature, status, now)
            elif transmitter.unkeyed or not self._channel.unkey or status == "sent":
                announcements.unkeyed(db, name, status)
            for entry in entries:
                calls.add_entry(db, call_id, asdict(entry))
            calls.amend(
                db, call_id, ended_at=now, transcribed_at=now, **({"recording": None} if self._unrecorded else {})
            )
            trail.append(db, news.request_id, now, f"radio.{'announced' if status == 'sent' else status}", about | note)

        await self._database.run(record)
        if status == "failed" and last_try:
            mission = self._dispatcher.board.missions[news.request_id]
            text = f"the announcement on {name} failed: {note['cause']}. Make it by voice."
            await self._alert(f"Incident {mission.request.incident}: {text}", mission.jurisdiction)

    async def _transmit(
        self, transmitter: Transmitter, call_id: str, news: News, entries: list[Entry], *, update: bool
    ) -> str:
        channel, speaker = self._channel, self._telephony.speaker
        sign_off = " ".join(self._book.say("sign_off", station_id=self._book.speak(channel.station_id)))
        speaker.prepare([*self._sentences(news, update=update), sign_off], whole=True)
        await transmitter.connect()
        recording, answered_at = recording_name(call_id), time.time()
        recorder = transmitter.recorder = Recorder(
            self._recordings / recording, answered_at, entries.append, self._recording_failed
        )
        await self._database.run(lambda db: calls.amend(db, call_id, answered_at=answered_at, recording=recording))
        if not await transmitter.wait_until_clear():
            if channel.if_still_busy == "retry":
                raise NotConnected("busy", "the channel stayed busy")
            recorder.note("the channel was still busy", time.time())

        texts = self._sentences(news, update=update)
        *words, last = [await speaker.audio(each, whole=True) for each in (*texts, sign_off)]
        self._sentences(news, update=update)  # synthesis takes a moment too
        mission = self._dispatcher.board.missions[news.request_id]
        request, policy = mission.request, self._dispatcher.rules.policy_of(mission.jurisdiction)
        pairs, left_out = tones_for(channel, request, policy)
        parts, fitted = programme(channel, words, last, pairs)
        if fitted < min(2, len(texts)):
            raise NotConnected("failed", "it does not fit in max_transmit_seconds")
        if left_out:
            await self._alert(
                f"Incident {request.incident}: {channel.name} has no time to page {_in_words(left_out)}. Page them by "
                "hand, and have max_transmit_seconds raised.",
                mission.jurisdiction,
            )
        # Stored first, so that after a crash from here on the next start unkeys the transmitter.
        keyed = (channel.name, news.request_id, news.aircraft, news.signature)
        await self._database.run(lambda db: announcements.add(db, *keyed, "keyed", time.time()))
        at = await transmitter.send(parts)
        if pairs:
            recorder.note(f"paged {_in_words(pairs)}", at)
        spoken = [*texts[:fitted], sign_off]
        for before, text in zip(parts, spoken, strict=False):
            at += len(before) / RATE
            recorder.said(text, at)
        return " ".join(spoken)

    def _recording_failed(self, *, partly_kept: bool) -> None:
        self._unrecorded = not partly_kept

    async def _unkey(self) -> None:
        """A transmission was cut off, by a crash or a lost call. Call again only to send the unkey sequence."""
        name = self._channel.name
        if self._channel.unkey:
            transmitter = self._telephony.transmitter(self._channel, f"radio-{secrets.token_hex(8)}")
            with contextlib.suppress(NotConnected):
                async with transmitter:
                    await transmitter.connect()
            if not transmitter.unkeyed:
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                if not self._warned:
                    await self._alert(
                        f"The transmitter of {name} may be keyed, and its gateway does not answer. Check it.",
                        self._access.home,
                    )
                self._warned = True
                return
        self._warned = False
        await self._database.run(lambda db: announcements.unkeyed(db, name, "failed"))

    async def _alert(self, text: str, jurisdiction: str) -> None:
        await self._dispatcher.submit(events.Alerted(at=0, kind="radio_failed", text=text, jurisdiction=jurisdiction))


def _in_words(pairs: list[Tones]) -> str:
    return ", ".join(f"{first:g} and {second:g} Hz" for (first, second), _ in pairs)
