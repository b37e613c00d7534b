"""Outbound routing: which Asterisk and which trunk, how fast, and what to do when one is down."""

import asyncio
import contextlib
import itertools
import math
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import structlog

from gateway.config.settings import Secrets, Settings
from gateway.telephony import fallback
from gateway.telephony.ari import Ari, AriError, AriEvent
from gateway.telephony.causes import NoResponse, NotConnected
from gateway.telephony.early_media import EarlyMedia
from gateway.telephony.leg import Leg, channel_for
from gateway.worker import unwatched

# Longer than a carrier takes to start ringing a forwarded mobile phone.
_SILENT_TRUNK_SECONDS = 12
# A carrier acknowledges a call at once, and has had time to acknowledge the INVITE's repeat at 3.1 or 3.5 s.
_NO_RESPONSE_SECONDS = 3.7
_TRIED_LAST_SECONDS = 60
_RETRY_SECONDS = (1, 2, 4, 5)
_INSIST_SECONDS = 20
_LOOK_SECONDS = 0.02
# The carrier counts by its own clock, after Asterisk and the network have added their jitter.
_PACE_MARGIN = 1.05
log = structlog.get_logger()


class LinesDown(NotConnected):
    """No call can be placed at present, to this number or any other."""


@dataclass
class _Trunk:
    """A SIP trunk, and when it may next be dialed through."""

    name: str
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    free_at: float = 0


@dataclass
class _Route:
    """One way out, an Asterisk and perhaps a trunk, with its recent failures."""

    ari: Ari
    trunk: _Trunk | None
    failed_at: float = -math.inf
    refused: set[str] = field(default_factory=set)
    """The numbers that it has failed since it last placed a call. One may be that number's own trouble."""

    @property
    def suspect(self) -> bool:
        return time.monotonic() - self.failed_at < _TRIED_LAST_SECONDS


@dataclass(frozen=True)
class _CallDetails:
    """What every try at one call has in common."""

    name: str
    destination: str
    context: str | None
    variables: Mapping[str, str] | None
    ring_seconds: int
    fenced: bool
    early: EarlyMedia | None
    on_blocked: Callable[[str, NotConnected], None]
    serials: Iterator[int] = field(default_factory=lambda: itertools.count(1))


class _Backoff:
    """How long one call may wait after each failure."""

    def __init__(self, seconds: float, *, insist: bool) -> None:
        self._began = time.monotonic()
        self._seconds = seconds
        self._insist = insist
        self._pauses = itertools.chain(_RETRY_SECONDS, itertools.repeat(_RETRY_SECONDS[-1]))

    def pause_after(self, error: NotConnected) -> float | None:
        """None when it has run out."""
        if isinstance(error, LinesDown):
            allowed = self._seconds
        elif self._insist and error.fault == "refused":
            allowed = min(self._seconds, _INSIST_SECONDS)
        else:
            return None
        if (left := self._began + allowed - time.monotonic()) <= 0:
            return None
        return min(left, _INSIST_SECONDS if error.rang else next(self._pauses))


class Lines:
    """All of a center's ways to dial out.

    With an `app` of their own they take no call from a running gateway, and have no fallback to the desk.
    """

    def __init__(self, settings: Settings, secrets: Secrets, app: str | None = None) -> None:
        asterisk, password = settings.asterisk, secrets.ari_password.get_secret_value()
        self.servers = [Ari(url, asterisk.user, password, app or asterisk.app) for url in asterisk.urls]
        self.trunks = asterisk.trunks
        self.desk = settings.center.desk
        self.may_act: Callable[[], bool] = lambda: True
        """False while another node may have taken the calls over."""
        self._settings = asterisk
        self._falls_back = app is None
        self._caller_id = settings.center.callback_number
        self._ring_seconds = settings.timing.ring_seconds
        self._queue_seconds = math.ceil(settings.timing.hold_seconds)
        trunks = [_Trunk(name) for name in asterisk.trunks]
        self._by_trunk = [_Route(ari, trunk) for ari in self.servers for trunk in trunks]
        self._direct = [_Route(ari, None) for ari in self.servers]

    @property
    def connected(self) -> list[Ari]:
        return [ari for ari in self.servers if ari.connected.is_set()]

    async def aclose(self) -> None:
        for ari in self.servers:
            await ari.aclose()

    async def listen(self, on_arrival: Callable[[Ari, AriEvent], None]) -> None:
        async with asyncio.TaskGroup() as group:
            for ari in self.servers:
                prepare = partial(self._prepare, ari)
                group.create_task(ari.listen(partial(on_arrival, ari), prepare, lambda: self.may_act()))

    async def until_connected(self, seconds: float, *, to_all: bool = False) -> None:
        limit = time.monotonic() + seconds
        while len(self.connected) < (len(self.servers) if to_all else 1) and time.monotonic() < limit:
            await asyncio.sleep(_LOOK_SECONDS)

    async def trunks_offline(self, ari: Ari) -> list[str]:
        """Those that do not answer Asterisk's pings, or that it does not know. Raises AriError."""
        offline = []
        for name in self.trunks:
            try:
                if await ari.endpoint_state("PJSIP", name) != "offline":
                    continue
            except AriError as error:
                if error.status != 404:
                    raise
            offline.append(name)
        return offline

    async def dial(
        self,
        name: str,
        destination: str,
        *,
        context: str = fallback.CALL_CONTEXT,
        variables: Mapping[str, str] | None = None,
        ring_seconds: int | None = None,
        patience: float = 0,
        insist: bool = False,
        before: Callable[[], Awaitable[None]] | None = None,
        on_waiting: Callable[[], None] = lambda: None,
        fenced: bool = True,
        early: EarlyMedia | None = None,
        on_blocked: Callable[[str, NotConnected], None] = lambda trunk, error: None,
    ) -> Leg:
        """An answered leg, or NotConnected. Another route is tried only if the phone cannot have rung, or rejected it.

        While the lines are down it tries for `patience` seconds, and calls `on_waiting` after each round. With `insist`
        it does so for a short while even if only this number is refused. `before` is awaited once,
        when there is first an Asterisk to dial through. `on_blocked` hears of each trunk on which the call is rejected
        as unwanted, even if another then gets through.
        """
        dialplan = context if self._falls_back else None
        ring_seconds = ring_seconds or self._ring_seconds
        details = _CallDetails(name, destination, dialplan, variables, ring_seconds, fenced, early, on_blocked)
        routes = self._direct if destination.startswith("PJSIP/") else self._by_trunk
        backoff = _Backoff(patience, insist=insist)
        while True:
            try:
                if before and any(each.ari.connected.is_set() for each in routes):
                    await before()
                    before = None
                return await self._try_each(routes, details)
            except NotConnected as error:
                if (pause := backoff.pause_after(error)) is None:
                    raise
                on_waiting()
                if error.rang:
                    await asyncio.sleep(pause)  # before the cascade's next attempt
                    raise
            await (asyncio.sleep(pause) if self.connected else self.until_connected(pause))

    async def _try_each(self, routes: list[_Route], details: _CallDetails) -> Leg:
        usable = sorted((each for each in routes if each.ari.connected.is_set()), key=lambda each: each.suspect)
        detail, all_down = "the gateway is not connected to Asterisk", True
        answers: dict[str, NotConnected] = {}
        """From the trunks that work, but did not reach this number."""
        for route in usable:
            trunk = route.trunk.name if route.trunk else ""
            if trunk in answers:
                continue
            try:
                leg = await self._try_addresses(route, details, last=route is usable[-1] and not answers)
            except LinesDown:
                raise
            except NotConnected as error:
                self._note(route, details.destination, error)
                if error.blocked and trunk:
                    details.on_blocked(trunk, error)
                if error.try_other_trunk:
                    answers[trunk] = error
                    continue
                if error.rang and all(len(each.refused) > 1 for each in usable):
                    raise LinesDown("failed", error.detail, "dead", rang=True) from error
                if error.fault in (None, "lost") or error.rang:
                    raise
                detail, all_down = error.detail, all_down and (error.fault == "dead" or len(route.refused) > 1)
            else:
                self._note(route, details.destination, None)
                return leg
        if answers:
            # A number is bad only if no carrier knows it.
            raise min(answers.values(), key=lambda each: each.bad_number)
        raise LinesDown("failed", detail, "dead") if all_down else NotConnected("failed", detail, "refused")

    async def _try_addresses(self, route: _Route, details: _CallDetails, *, last: bool) -> Leg:
        endpoint = f"PJSIP/{details.destination}@{route.trunk.name}" if route.trunk else details.destination
        untried: list[str] | None = None
        while True:
            try:
                return await self._place(route, details, endpoint, untried, last=last)
            except NoResponse as error:
                if not error.other_addresses:
                    raise
                log.warning("address_failed", asterisk=route.ari.url, trunk=route.trunk and route.trunk.name)
                endpoint, *untried = error.other_addresses

    async def _place(
        self, route: _Route, details: _CallDetails, endpoint: str, untried: list[str] | None, *, last: bool
    ) -> Leg:
        """`untried` are the trunk's remaining addresses, once they have been looked up."""
        await self._keep_pace(route.trunk)
        if details.fenced and not self.may_act():
            raise LinesDown("failed", "this node cannot tell whether it still leads", "dead")
        # The last route is waited for as long as a phone may ring, but a trunk for no less than any other.
        whole_ring = last and (not route.trunk or details.ring_seconds > _SILENT_TRUNK_SECONDS)
        leg = Leg(route.ari, channel_for(route.ari, f"{details.name}.{next(details.serials)}"))
        early = details.early
        watches = [early.follow(leg)] if early else []
        if route.trunk:
            watches.append(_await_response(leg, route.trunk.name, details.destination, untried, last=last))
        try:
            dialing = leg.dial(
                endpoint,
                self._caller_id,
                details.ring_seconds,
                context=details.context,
                variables=details.variables,
                silent_seconds=None if whole_ring else _SILENT_TRUNK_SECONDS,
                queue_seconds=self._queue_seconds if early else 0,
            )
            await _watched(dialing, watches)
        except BaseException as error:
            await asyncio.shield(leg.close())
            if early and isinstance(error, NotConnected) and (better := await early.explain(error)) is not error:
                raise better from error
            raise
        finally:
            if early:
                early.stop()
        return leg

    def _note(self, route: _Route, destination: str, error: NotConnected | None) -> None:
        if not error or not error.fault:
            route.failed_at, route.refused = -math.inf, set()
            return
        log.warning("route_failed", asterisk=route.ari.url, trunk=route.trunk and route.trunk.name, cause=error.detail)
        route.refused = (route.refused if route.suspect else set()) | {destination}
        for each in self._by_trunk + self._direct:
            if each is route or (error.fault == "lost" and each.ari is route.ari):
                each.failed_at = time.monotonic()

    async def _keep_pace(self, trunk: _Trunk | None) -> None:
        if trunk:
            async with trunk.turn:
                if (wait := trunk.free_at - time.monotonic()) > 0:
                    await asyncio.sleep(wait)
                trunk.free_at = time.monotonic() + _PACE_MARGIN / self._settings.calls_per_second

    async def _prepare(self, ari: Ari) -> None:
        if self._falls_back:
            ari.fallback_seconds = self._settings.fallback_seconds
            await fallback.prepare(ari, self.desk_variables())

    def desk_variables(self, desk: str | None = None) -> dict[str, str]:
        """What tells the dialplan where to send a call while the gateway is away."""
        desk = desk or self.desk
        return fallback.desk_variables(
            self._settings.endpoint(desk), "" if desk.startswith("PJSIP/") else self._caller_id
        )


async def _watched(dialing: Awaitable[None], watches: Iterable[Awaitable[None]]) -> None:
    """The watches last as long as the dialing, which no fault of theirs can stop."""
    tasks = [unwatched(each) for each in watches]
    try:
        await dialing
    finally:
        for task in tasks:
            task.cancel()


async def _await_response(leg: Leg, trunk: str, number: str, untried: list[str] | None, *, last: bool) -> None:
    """Give up an address that has not acknowledged the call, if there is anywhere else to try."""
    await leg.placed.wait()
    await asyncio.sleep(_NO_RESPONSE_SECONDS)
    with contextlib.suppress(AriError):
        if not await leg.has_response():
            others = await leg.other_addresses(trunk, number) if untried is None else untried
            if others or not last:
                leg.abandon(NoResponse(others))
