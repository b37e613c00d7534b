"""The parts of a running gateway that the web, the drills and `serve` work with."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import structlog

from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import Kit
from gateway.dispatcher import Dispatcher
from gateway.service.health import Health
from gateway.service.peers import Peers
from gateway.service.reloading import Reloader
from gateway.service.switchboard import Switchboard
from gateway.speech.hearing import Hearing
from gateway.store.archivist import Archivist
from gateway.store.cluster import Cluster
from gateway.worker import Worker

_LOOK_SECONDS = 0.05
_LAST_DELIVERIES_SECONDS = 3
log = structlog.get_logger()


@dataclass(frozen=True)
class Drills:
    """Only the demo has these."""

    scenarios: Mapping[str, str]
    """Each name, with what it is about."""
    start: Callable[[str], None]
    """Stops this gateway a moment later, and plays the scenario on a new one with the same port and data."""


@dataclass
class Gateway:
    settings: Settings
    secrets: Secrets
    kit: Kit
    dispatcher: Dispatcher
    switchboard: Switchboard
    hearing: Hearing
    cluster: Cluster
    peers: Peers
    health: Health
    reloader: Reloader
    archivist: Archivist
    drills: Drills | None
    senders: Sequence[Worker] = ()
    """Of texts, announcements and deliveries to CAD."""
    draining: bool = False

    @property
    def role(self) -> str:
        return "draining" if self.draining else "standby" if self.cluster.term is None else "lead"

    async def drain(self) -> None:
        """Returns at the first moment with no provider on the line. Until then it works on, so no patient waits."""
        self.draining = True
        log.info("draining", calls=len(self.switchboard.calls))
        limit = time.monotonic() + self.settings.operations.drain_seconds
        engaged_at = time.monotonic()
        while (now := time.monotonic()) < limit:
            engaged_at = now if self.switchboard.engaged else engaged_at
            sent = self.cluster.term is None or all(each.idle for each in self.senders)
            if not self.switchboard.engaged and (sent or now - engaged_at > _LAST_DELIVERIES_SECONDS):
                return
            await asyncio.sleep(_LOOK_SECONDS)
        self.switchboard.leave_to_desk = not self.peers.successor
