"""The evidence export: one ZIP file that can be read, printed and checked without the gateway."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

from gateway.cad.views import Json, timestamp
from gateway.precedence import give_way, giving_way
from gateway.store import chain, seals
from gateway.store.exports import CHECKSUMS, EVENTS, call_file
from gateway.web.console.request_record import Conversation, RequestRecord
from gateway.web.console.wording import duration


@dataclass(frozen=True)
class Checked:
    faults: list[str]
    checksums: dict[str, str | None]
    """Of each call's recording as it is now."""
    unsealed: list[str]


def check(record: RequestRecord, recordings: Path) -> Checked:
    """An export is made whatever this finds, and its summary says so."""
    calls = {each.id: each for each in record.calls}
    checksums = {key: chain.file_checksum(recordings / each.recording) for key, each in calls.items() if each.recording}
    faults, sealed = [], set()
    for each in giving_way(record.entries):
        digest = chain.digest(each.at, each.type, each.by, each.data)
        if chain.link(record.previous[each.sequence], each.sequence, each.request_id, digest) != each.hash:
            faults.append(f"event {each.sequence} was altered, or the one before it is missing")
        elif each.type in (seals.CALL_SEALED, seals.TRANSCRIPT_SEALED):
            sealed.add(call_id := each.data["call_id"])
            faults += seals.faults(each.type, each.data, calls.get(call_id), checksums.get(call_id))
    return Checked(faults, checksums, [key for key in calls if key not in sealed])


def pack(file: IO[bytes], record: RequestRecord, recordings: Path, view: Json, summary: str) -> str:
    """Returns the checksum of the list of checksums, which stands for the whole export."""
    listed = []
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, content: bytes) -> None:
            give_way()
            archive.writestr(name, content)
            listed.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")

        add("summary.html", summary.encode())
        add("request.json", _json(view))
        events = [
            asdict(each) | {"time": timestamp(each.at), "previous": record.previous[each.sequence]}
            for each in giving_way(record.entries)
        ]
        add(EVENTS, _json(events))
        for call in record.calls:
            add(call_file(call.id, "json"), _json(asdict(call)))
            if call.recording and (recordings / call.recording).is_file():
                add(call_file(call.id, "wav"), (recordings / call.recording).read_bytes())
        for conversation in record.conversations:
            add(call_file(conversation.call.id, "txt"), _as_text(conversation).encode(errors="replace"))
        checksums = "".join(listed).encode()
        archive.writestr(CHECKSUMS, checksums)
    return hashlib.sha256(checksums).hexdigest()


def _json(value: object) -> bytes:
    return "".join(giving_way(json.JSONEncoder(indent=2).iterencode(value))).encode()


def _as_text(conversation: Conversation) -> str:
    def line(entry: Json) -> str:
        words = [f"{word}(?)" if n in entry["uncertain"] else word for n, word in enumerate(entry["text"].split())]
        return f"{duration(entry['offset']):>6}  {entry['speaker']}: {' '.join(words)}\n"

    call = conversation.call
    text = f"Call {call.id}, {call.aircraft or call.kind}, {timestamp(conversation.at)}\n"
    text += "Transcribed by machine. (?) marks a doubtful word. The recording is the record.\n"
    for title, entries in (("As heard during the call", call.entries), ("From the whole recording", conversation.full)):
        text += f"\n{title}\n{''.join(map(line, entries))}" if entries else ""
    return text
