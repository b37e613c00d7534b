"""`rotorcall doctor`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.findings import report
from gateway.cli.line_test import try_lines
from gateway.cli.output import run_until_stopped
from gateway.drill import asterisk_install
from gateway.drill.engines import DESK_SPEECH
from gateway.errors import InputError
from gateway.service.doctor.checks import check_center, check_models
from gateway.service.doctor.finding import Finding
from gateway.speech.settings import SpeechSettings


def run(
    config: Annotated[Path | None, typer.Option(help="Default: rotorcall.toml, if there is one here.")] = None,
    lines: Annotated[
        bool, typer.Option("--lines", help="Then really call and text every provider, as a test.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Check everything that the gateway needs, and say how to mend what is wrong."""
    if not config and Path("rotorcall.toml").exists():
        config = Path("rotorcall.toml")
    if lines and not config:
        raise InputError("--lines: needs a configuration file")
    findings = (run_until_stopped(check_center(config)) or []) if config else _check_drills()
    if lines and config and findings and not any(each.result == "failed" for each in findings):
        findings += run_until_stopped(try_lines(config)) or []
    report(findings, as_json=as_json)


def _check_drills() -> list[Finding]:
    found = asterisk_install.find()
    return [
        Finding("configuration", "warning", "none here, so only the demo was checked. `rotorcall init` writes one."),
        check_models(SpeechSettings(), DESK_SPEECH),
        Finding("asterisk", "ok", found.command[-1])
        if found
        else Finding("asterisk", "failed", "none for drills. Run `rotorcall setup`."),
    ]
