"""Checking evidence whenever it is played or exported, and telling people when it has been altered."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gateway.dispatch.cascade import events
from gateway.errors import InputError
from gateway.store import calls, chain, seals
from gateway.store.calls import CallRecord
from gateway.store.database import Unavailable
from gateway.store.heads import Heads
from gateway.store.trail import TrailEntry
from gateway.web.context import Context
from gateway.web.reading import in_background

SEAL_HEADER = "Rotorcall-Seal"


@dataclass(frozen=True)
class SealCheck:
    sealed: bool
    faults: list[str]

    @property
    def verdict(self) -> Literal["intact", "altered", "unsealed"]:
        return "altered" if self.faults else "intact" if self.sealed else "unsealed"


async def against_heads(context: Context, entries: Sequence[TrailEntry]) -> list[str]:
    """How these events differ from the ones that were signed."""
    heads, hashes = Heads(context.keyring), {each.sequence: each.hash for each in entries}
    try:
        covering = await in_background(lambda: heads.covering(hashes))
        return await context.dispatcher.database.read(lambda db: heads.faults_in(db, covering, hashes))
    except InputError as error:
        return [f"the signatures cannot be checked: {error}"]


async def check_call(context: Context, call: CallRecord) -> SealCheck:
    """A call's recording and transcripts against their seals, and the seals against the chain and its signed heads."""
    sealed, faults = await context.dispatcher.database.read(lambda db: seals.of_call(db, call))
    if sealed:
        path = call.recording and context.recordings / call.recording
        checksum = await in_background(lambda: chain.file_checksum(path) if path else None)
        # It is read after its seals, or one made meanwhile would seem not to fit.
        now = await context.dispatcher.database.read(lambda db: calls.one(db, call.id))
        faults += [fault for each in sealed for fault in seals.faults(each.type, each.data, now, checksum)]
        faults += await against_heads(context, sealed)
    return SealCheck(bool(sealed), faults)


async def report(context: Context, request_id: str | None, by: str, faults: Sequence[str]) -> None:
    """Notes the faults in the trail, if there are any, and raises an alert."""
    if not faults:
        return
    await context.log(request_id, "evidence.altered", by, faults=list(faults))
    subject = f"incident {(await context.mission(request_id)).request.incident}" if request_id else "a call"
    text = f"The record of {subject} differs from what was sealed. Calls are not affected. Tell a supervisor."
    with contextlib.suppress(Unavailable):
        await context.dispatcher.submit(events.Alerted(at=0, kind="evidence_altered", text=text))
