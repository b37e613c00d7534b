"""The evidence export: one ZIP file that can be read, printed and checked without the gateway."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gateway.cad.views import Json, timestamp
from gateway.precedence import give_way, giving_way
from gateway.store import chain, seals
from gateway.store.exports import (
    CHECKSUMS,
    EVENTS,
    INSTRUCTIONS,
    PUBLIC_KEY,
    SIGNATURE,
    SIGNED_CHECKSUMS,
    call_file,
    list_checksums,
)
from gateway.store.signing import as_pem, fingerprint
from gateway.web.console.clock import Clock
from gateway.web.console.request_record import Conversation, RequestRecord
from gateway.web.console.wording import duration

_INSTRUCTIONS = f"""How to check that this export is as the coordination center made it

1. Get the center's public key from the center itself, and save it as center.pem in an empty folder.
   Anyone who alters an export can put a key of their own in it, so rely on no key that is here.
   This export names the key with the fingerprint

       {{fingerprint}}

   which this prints:  openssl pkey -pubin -in center.pem -outform DER | sha256sum

2. Unpack the ZIP file into a new folder inside that one. There, with OpenSSL 3 or later, run:

       openssl pkeyutl -verify -pubin -inkey ../center.pem -rawin -in {SIGNED_CHECKSUMS} -sigfile {SIGNATURE}
       sha256sum -c {SIGNED_CHECKSUMS}
       {{{{ cut -c67- {SIGNED_CHECKSUMS}; find . -type f | cut -c3-; }}}} | sort | uniq -u

   The first must say "Signature Verified Successfully", and the second "OK" for every file.
   The third names the files that are not signed, and must name only {CHECKSUMS},
   {SIGNED_CHECKSUMS} and {SIGNATURE}. {CHECKSUMS} by itself proves nothing.

3. Read "Integrity" in summary.html. It says whether anything had been altered before the export.

With Rotorcall installed, step 2 is:  rotorcall verify EXPORT.zip --public-key center.pem
"""


@dataclass(frozen=True)
class Checked:
    faults: list[str]
    checksums: dict[str, str | None]
    """Of each call's recording as it is now."""
    unsealed: list[str]


def check(record: RequestRecord, recordings: Path, of_the_heads: list[str]) -> Checked:
    """An export is made whatever this finds, and its summary says so."""
    calls = {each.id: each for each in record.calls}
    checksums = {key: chain.file_checksum(recordings / each.recording) for key, each in calls.items() if each.recording}
    faults, sealed = [*of_the_heads], set()
    for each in giving_way(record.entries):
        digest = chain.digest(each.at, each.type, each.by, each.data)
        if chain.link(record.previous[each.sequence], each.sequence, each.request_id, digest) != each.hash:
            faults.append(f"event {each.sequence} was altered, or the one before it is missing")
        elif each.type in (seals.CALL_SEALED, seals.TRANSCRIPT_SEALED):
            sealed.add(call_id := each.data["call_id"])
            faults += seals.faults(each.type, each.data, calls.get(call_id), checksums.get(call_id))
    return Checked(faults, checksums, [key for key in calls if key not in sealed])


def pack(
    file: IO[bytes], record: RequestRecord, recordings: Path, view: Json, summary: str, key: Ed25519PrivateKey
) -> str:
    """Returns the checksum of the list of checksums, which stands for the whole export."""
    listed: dict[str, str] = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, content: bytes) -> None:
            give_way()
            archive.writestr(name, content)
            listed[name] = hashlib.sha256(content).hexdigest()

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
            add(call_file(conversation.call.id, "txt"), _as_text(conversation, record.clock).encode(errors="replace"))
        add(PUBLIC_KEY, as_pem(key.public_key()).encode())
        add(INSTRUCTIONS, _INSTRUCTIONS.format(fingerprint=fingerprint(key.public_key())).encode())
        add(SIGNED_CHECKSUMS, signed := list_checksums(listed))
        add(SIGNATURE, key.sign(signed))
        archive.writestr(CHECKSUMS, checksums := list_checksums(listed))
    return hashlib.sha256(checksums).hexdigest()


def _json(value: object) -> bytes:
    return "".join(giving_way(json.JSONEncoder(indent=2).iterencode(value))).encode()


def _as_text(conversation: Conversation, clock: Clock) -> str:
    def line(entry: Json) -> str:
        words = [f"{word}(?)" if n in entry["uncertain"] else word for n, word in enumerate(entry["text"].split())]
        return f"{duration(entry['offset']):>6}  {entry['speaker']}: {' '.join(words)}\n"

    call = conversation.call
    text = f"Call {call.id}, {call.aircraft or call.kind}, {clock.full(conversation.at)}\n"
    text += "Transcribed by machine. (?) marks a doubtful word. The recording is the record.\n"
    for title, entries in (("As heard during the call", call.entries), ("From the whole recording", conversation.full)):
        text += f"\n{title}\n{''.join(map(line, entries))}" if entries else ""
    return text
