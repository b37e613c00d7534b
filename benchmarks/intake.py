"""How long a page takes to read, and whether that grows faster than the page: python -m benchmarks.intake"""

import contextlib
import sys
import time
from functools import partial

from gateway.config.mappings import load_mapping
from gateway.config.rosters import load_roster
from gateway.errors import InputError
from gateway.files import shipped
from gateway.intake import validation
from gateway.intake.documents import LARGEST_PAGE

TARGET_MS = 50
_HEAD = "Incident #: 26-004817\nType: Rollover\nAddress: 4100 Quarry Rd\nGPS: 39.219, -121.061\n"
_REMARK = "10:26:01 caller says that one rider is down by the north gate, units on the way\n"
_MAIL = "From: cad@example.org\nSubject: CAD Page\nContent-Type: text/html\n\n"
PAGES = {
    "labelled": _HEAD + "Hazards: wires\nAir to Ground: 156.075\n",
    "CAL FIRE": (
        "MED, TRAFFIC COLLISION; 4100 QUARRY RD ,PINE_RIDGE ; B12; ; MILL LN; Map: 41_C_2; Inc# 004817; Grd: A/G 3; "
        'E2351 H1; RIDER DOWN <a href="http://maps.google.com/?q=39.219000,-121.061000">Map;</a> '
        "X: -121 03.66 Y: 39 13.14;"
    ),
    "50 lines of remarks": f"{_HEAD}Comments:\n{_REMARK * 50}",
    "HTML mail": _MAIL + "".join(f"<div><b>{line}</b></div>" for line in (_HEAD + _REMARK * 10).splitlines()),
}
# Each is a start, and a piece that is repeated to the size wanted.
GROWING = {
    "remarks": (_HEAD + "Comments:\n", _REMARK),
    "labels on lines": (_HEAD, "Hazards: wires\n"),
    "labels on one line": (_HEAD, "Note: a Type: b "),
    "one long value": (_HEAD + "Hazards: ", "wires "),
    "one long address": ("Address: ", "12 "),
    "one long position": (_HEAD + "Lat: ", "1"),
    "one long heading": ("call ", "1."),
    "one long cross street": (_HEAD + "X: ", "1 "),
    "spaces": (_HEAD + "x", " "),
    "blank lines": ("x", " \n"),
    "semicolons": ("", "A ,B; "),
    "stars": ("", "*"),
    "cancellations": ("", "cancel the "),
    "links": (_HEAD, "http://"),
    "table cells": (_MAIL, "<td>a"),
    "open tags": (_MAIL, "<a "),
    "folded headers": ("From: cad@example.org\nSubject: a\n", " =?utf-8?q?a?=\n"),
}


def main() -> int:
    center = validation.Center(load_roster(shipped("policies") / "ssv-862.csv"), None, 300)
    read = partial(validation.read_message, mapping=load_mapping("cad-page"), center=center, source="")

    def milliseconds(page: str, tries: int) -> list[float]:
        """Of the processor's time."""
        taken = []
        for _ in range(tries):
            began = time.process_time()
            with contextlib.suppress(InputError):
                read(page.encode())
            taken.append((time.process_time() - began) * 1000)
        return sorted(taken)

    print(f"The first page after a start: {milliseconds(PAGES['labelled'], 1)[0]:.1f} ms\n")
    print("| Page | Bytes | Median, ms | Slowest of 50, ms |\n|---|---|---|---|")
    met = True
    for name, page in PAGES.items():
        taken = milliseconds(page, 50)
        met &= taken[-1] < TARGET_MS
        print(f"| {name} | {len(page)} | {taken[25]:.1f} | {taken[-1]:.1f} |")
    size = LARGEST_PAGE // 10
    print(f"\n| Grown with | {size} bytes, ms | Ten times that, ms | Ratio |\n|---|---|---|---|")
    for name, (start, piece) in GROWING.items():
        small, large = (milliseconds((start + piece * each)[:each], 5)[0] for each in (size, size * 10))
        met &= large <= 10 * max(small, TARGET_MS)
        print(f"| {name} | {small:.1f} | {large:.1f} | {large / small:.1f} |")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
