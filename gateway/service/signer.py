"""Signs the head of the trail as it grows, and tells the coordinator if what was signed has changed."""

import asyncio
import time

import structlog
from sqlalchemy import select

from gateway.dispatch.cascade import events
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.store import heads
from gateway.store.database import Unavailable
from gateway.store.signing import Keyring, fingerprint
from gateway.store.tables import trail_head
from gateway.worker import Worker

_EVERY_SECONDS = 2.0
_BETWEEN_RUNS_SECONDS = 0.1
_ALERT_AFTER_SECONDS = 300
_ALTERED = (
    "The trail of events differs from what the gateway signed earlier. Calls are not affected. "
    "Tell a supervisor, and have an admin run rotorcall verify."
)
_FAILING = "The trail of events cannot be signed. Calls are not affected. Have an admin run rotorcall doctor."
log = structlog.get_logger()


class Signer(Worker):
    """Every node runs one, so each is a witness of its own, and none needs to trust another's key."""

    def __init__(self, dispatcher: Dispatcher, keyring: Keyring) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._heads = heads.Heads(keyring)
        self._signed: tuple[int, str] | None = None
        self._noted_key: str | None = None
        self._failing_since: float | None = None
        self._alerted = False

    async def work(self) -> float:
        try:
            behind = await self.sign()
        except Unavailable:
            return _EVERY_SECONDS
        except (OSError, InputError) as error:
            await self._report(error)
            return _EVERY_SECONDS
        self._failing_since, self._alerted = None, False
        return _BETWEEN_RUNS_SECONDS if behind else _EVERY_SECONDS

    async def sign(self) -> bool:
        """Signs at most one run of events, and returns whether more are waiting."""
        database = self._dispatcher.database
        head = await database.read(lambda db: db.execute(select(trail_head.c.sequence, trail_head.c.hash)).one())
        if tuple(head) == self._signed:
            return False
        key = await asyncio.to_thread(self._heads.keyring.key)
        latest = await asyncio.to_thread(self._heads.latest)
        if (name := fingerprint(key.public_key())) != self._noted_key:
            await database.run(lambda db: heads.note_key(db, key, time.time()))
            self._noted_key = name
        step = await database.read(lambda db: self._heads.next_step(db, latest))
        if step.fault:
            log.error("trail_altered", cause=step.fault)
            await self._dispatcher.submit(events.Alerted(at=0, kind="trail_altered", text=_ALTERED))
            self._noted_key = None
        await asyncio.to_thread(self._heads.take, step, key, time.time())
        if self._alerted:
            await self._dispatcher.submit(events.CauseEnded(at=0, kind="signing_failed", reason="it is signed again"))
        self._signed = step.end if step.end or step.fault else (head.sequence, head.hash)
        return step.end[0] < head.sequence if step.end else bool(step.disputed)

    async def _report(self, error: Exception) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            log.error("signing_failed", cause=str(error))
        if not self._alerted and time.monotonic() - self._failing_since >= _ALERT_AFTER_SECONDS:
            await self._dispatcher.submit(events.Alerted(at=0, kind="signing_failed", text=_FAILING))
            self._alerted = True
