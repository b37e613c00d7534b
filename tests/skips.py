"""A pytest plugin for skipped tests: in CI each is a failure, and elsewhere `make test` lists them at its end.

Each pytest process leaves its skips in the folder that ROTORCALL_SKIPS names. `python -m tests.skips` prints them all.
"""

import json
import os
from collections import Counter, defaultdict
from pathlib import Path

import pytest

_FOLDER = "ROTORCALL_SKIPS"


def _noted(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    elif report.skipped and isinstance(report.longrepr, tuple) and (folder := os.environ.get(_FOLDER)):
        skip = [report.longrepr[2].removeprefix("Skipped: "), report.nodeid.partition("::")[0]]
        with Path(folder, f"{os.getpid()}.jsonl").open("a") as file:
            print(json.dumps(skip), file=file)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _noted((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _noted((yield))


def summary(folder):
    files_of = defaultdict(Counter)
    for path in folder.glob("*.jsonl"):
        for reason, file in map(json.loads, path.read_text().splitlines()):
            files_of[reason][file] += 1
    lines = []
    for reason, files in sorted(files_of.items()):
        lines += [f"Skipped {files.total()}: {reason}", *(f"    {file} ({n})" for file, n in sorted(files.items()))]
    return "\n".join(lines) or "Nothing was skipped."


if __name__ == "__main__":
    print(f"\n{summary(Path(os.environ[_FOLDER]))}")
