"""Printing what `doctor` and `line-test` found."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import typer

from gateway.cli.output import console
from gateway.service.doctor.finding import Finding

_STYLES = {"ok": "green", "warning": "yellow", "failed": "red"}


def report(findings: Sequence[Finding], *, as_json: bool) -> None:
    """Exits with 1 if anything failed, or if the checks were interrupted."""
    if as_json:
        print(json.dumps([asdict(each) for each in findings], indent=2))
    else:
        for each in findings:
            console().print(f"{each.result:<8}{each.check}: {each.detail}", style=_STYLES[each.result])
    if not findings or any(each.result == "failed" for each in findings):
        raise typer.Exit(1)
