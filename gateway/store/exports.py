"""The layout of an evidence export, and checking one without the database.

`SHA256SUMS` lists every other file, the signature among them, so what is signed is a list of its own.
"""

import hashlib
import json
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from gateway.errors import InputError
from gateway.store import chain, seals, trail
from gateway.store.calls import CallRecord
from gateway.store.signing import Trusted, is_signed_by, parse_public_keys
from gateway.store.verify import Findings

CHECKSUMS = "SHA256SUMS"
EVENTS = "events.json"
SIGNED_CHECKSUMS = "SIGNED_SUMS"
SIGNATURE = "SIGNED_SUMS.sig"
PUBLIC_KEY = "public-key.pem"
INSTRUCTIONS = "VERIFY.txt"


def call_file(call_id: str, suffix: str) -> str:
    return f"calls/{re.sub(r'[^A-Za-z0-9_-]', '_', call_id)}.{suffix}"


def list_checksums(checksums: Mapping[str, str]) -> bytes:
    """As `sha256sum` writes them."""
    return "".join(f"{checksum}  {name}\n" for name, checksum in checksums.items()).encode()


def read_checksums(listing: bytes) -> dict[str, str]:
    return {line[66:]: line[:64] for line in listing.decode(errors="replace").splitlines()}


def verify_export(path: Path, trusted: Trusted | None = None) -> tuple[Findings, str]:
    """Also returns the checksum of its list of checksums, which the trail noted when it was exported.

    A signature must be by one of the `trusted` keys. With none, it is checked against the key that came with it.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            listing = archive.read(CHECKSUMS)
            found = Findings()
            names = [name for name in archive.namelist() if name != CHECKSUMS and not name.endswith("/")]
            actual = {name: hashlib.sha256(archive.read(name)).hexdigest() for name in names}
            found.faults += _differences(read_checksums(listing), actual)
            found.faults += [f"{name} is there twice" for name in actual if names.count(name) > 1]
            if signed := not actual.keys().isdisjoint((SIGNED_CHECKSUMS, SIGNATURE, PUBLIC_KEY, INSTRUCTIONS)):
                _check_signature(archive, actual, trusted, found)
            try:
                _check_events(archive, actual, found)
                if not signed:
                    _check_unsigned(archive, actual, found)
            except (KeyError, TypeError, ValueError, IndexError, AttributeError):
                found.faults.append(f"{EVENTS} or a call's file is missing, or is not as Rotorcall writes it")
            found.faults = list(dict.fromkeys(found.faults))
            if found.signed_by and not found.faults:
                found.signed_through = int(found.head.partition(":")[0])
            return found, hashlib.sha256(listing).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (zipfile.BadZipFile, zlib.error, KeyError) as error:
        raise InputError(f"{path}: is not an evidence export, or is damaged: {error}") from error


def check_against_trail(db: Connection, path: Path, checksum: str, found: Findings) -> None:
    """For an unsigned export that has passed `verify_export`. The trail is all that can vouch for it."""
    with zipfile.ZipFile(path) as archive:
        request_ids = {str(each["request_id"]) for each in json.loads(archive.read(EVENTS))}
    entries = [entry for each in request_ids for entry in trail.of(db, each)]
    if not entries:
        found.warnings.append("This center's trail does not have its request: it was erased, or is another center's.")
    elif checksum not in (each.data.get("checksums_sha256") for each in entries if each.type == "evidence.exported"):
        found.faults.append("it is not signed, and the trail has no export of this request with its checksum")


def _differences(listed: Mapping[str, str], actual: Mapping[str, str]) -> list[str]:
    return [
        f"{name} {'is missing' if name not in actual else 'was altered' if name in listed else 'was added'}"
        for name in sorted(listed.keys() | actual.keys())
        if listed.get(name) != actual.get(name)
    ]


def _check_signature(
    archive: zipfile.ZipFile, actual: dict[str, str], trusted: Trusted | None, found: Findings
) -> None:
    if missing := [name for name in (SIGNED_CHECKSUMS, SIGNATURE, PUBLIC_KEY) if name not in actual]:
        found.faults += [f"{name} is missing" for name in missing]
        return
    try:
        [(name, key)] = parse_public_keys(archive.read(PUBLIC_KEY).decode(errors="replace"), PUBLIC_KEY).items()
    except ValueError:
        found.faults.append(f"{PUBLIC_KEY} was altered")
        return
    listing = archive.read(SIGNED_CHECKSUMS)
    if not is_signed_by(key, archive.read(SIGNATURE), listing):
        found.faults.append(f"{SIGNED_CHECKSUMS} is not what was signed")
    elif trusted and name not in trusted:
        found.faults.append(f"it is signed with the key {name}, which is not a trusted one")
    else:
        found.signed_by = [name]
        if not trusted:
            found.warnings.append(
                "The key came with the export, and anyone can make one. Give the center's own with --public-key."
            )
    covered = {name: each for name, each in actual.items() if name not in (SIGNED_CHECKSUMS, SIGNATURE)}
    found.faults += _differences(read_checksums(listing), covered)


def _check_events(archive: zipfile.ZipFile, actual: dict[str, str], found: Findings) -> None:
    sealed = set()
    for event in json.loads(archive.read(EVENTS)):
        found.events += 1
        found.head = f"{event['sequence']}:{event['hash']}"
        digest = chain.digest(event["at"], event["type"], event["by"], event["data"])
        if chain.link(event["previous"], event["sequence"], event["request_id"], digest) != event["hash"]:
            found.faults.append(f"event {event['sequence']} was altered")
        elif event["type"] in (seals.CALL_SEALED, seals.TRANSCRIPT_SEALED):
            sealed.add(name := call_file(call_id := event["data"]["call_id"], "json"))
            call = CallRecord(**json.loads(archive.read(name))) if name in actual else None
            found.recordings += bool(event["data"].get("recording"))
            found.faults += seals.faults(event["type"], event["data"], call, actual.get(call_file(call_id, "wav")))
    found.unsealed = sum(name.startswith("calls/") and name.endswith(".json") for name in actual.keys() - sealed)


def _check_unsigned(archive: zipfile.ZipFile, actual: dict[str, str], found: Findings) -> None:
    """The first release signed nothing, but its transcripts for reading follow from the sealed ones."""
    if "jurisdiction" in json.loads(archive.read("request.json")):  # which the first release did not write
        found.faults.append("its signature was removed")
        return
    found.warnings.append(
        "It is not signed: it is from the first release, or its signature was removed. Only the checksum below, "
        "compared with the trail, vouches for it."
    )
    for name in sorted(each for each in actual if re.fullmatch(r"calls/.*\.txt", each)):
        call = json.loads(archive.read(f"{name.removesuffix('txt')}json"))
        if archive.read(name).partition(b"\n")[2] != _first_release_text(call).encode(errors="replace"):
            found.faults.append(f"{name} was altered")


def _first_release_text(call: dict[str, Any]) -> str:
    """After its first line. Old exports depend on every byte of it, so it must never change."""

    def line(entry: dict[str, Any]) -> str:
        minutes, second = divmod(max(0, round(entry["offset"])), 60)
        at = f"{minutes}:{second:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{second:02}"
        words = [f"{word}(?)" if n in entry["uncertain"] else word for n, word in enumerate(entry["text"].split())]
        return f"{at:>6}  {entry['speaker']}: {' '.join(words)}\n"

    ours = [each for each in call["entries"] if each["speaker"] == "gateway" or each["kind"] != "speech"]
    full = sorted([*ours, *call["passages"]], key=lambda each: each["at"]) if call["passages"] else []
    text = "Transcribed by machine. (?) marks a doubtful word. The recording is the record.\n"
    for title, entries in (("As heard during the call", call["entries"]), ("From the whole recording", full)):
        text += f"\n{title}\n{''.join(map(line, entries))}" if entries else ""
    return text
