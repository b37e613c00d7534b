"""`rotorcall line-test`"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.findings import report
from gateway.cli.output import run_until_stopped
from gateway.config.settings import load_secrets, load_settings
from gateway.errors import InputError
from gateway.service.doctor.finding import Finding
from gateway.service.doctor.line_test import try_phones, try_texts
from gateway.service.loading import load_call_config
from gateway.service.logs import configure_logging


def run(
    aircraft: Annotated[list[str] | None, typer.Argument(help="Names from the roster.")] = None,
    everyone: Annotated[bool, typer.Option("--all", help="Every provider in the roster.")] = False,
    phone: Annotated[bool, typer.Option(help="Place a test call to each line.")] = True,
    sms: Annotated[bool, typer.Option(help="Send a test text to each sms number.")] = True,
    config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("rotorcall.toml"),
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Really call and text providers, with a message that says it is a test.

    Tell the providers first. A phone passes if someone presses a key, and a text if it is reported delivered. It can
    run beside `serve`, and stores nothing.

    For each line it reports the time to ring and to answer, the codec, how keys arrive, the level, and loss both ways.
    A line that works and is poor gets a warning. `[line_test]` has the limits, and can put the calls on a schedule.
    Outbound loss needs the far end's RTCP reports, and may cover only the path to the carrier.
    """
    if bool(aircraft) == everyone:
        raise InputError("name the aircraft whose providers to try, or give --all")
    findings = run_until_stopped(try_lines(config, aircraft or (), phone=phone, sms=sms))
    if findings == []:
        raise InputError("there is no line or sms number to try")
    report(findings or [], as_json=as_json)


async def try_lines(config: Path, names: Sequence[str] = (), *, phone: bool = True, sms: bool = True) -> list[Finding]:
    settings = load_settings(config)
    secrets, call_config = load_secrets(config, settings), load_call_config(settings)
    roster = call_config.rules.roster
    if unknown := [name for name in names if not roster.get(name)]:
        raise InputError(f"{settings.center.roster}: has no aircraft named {unknown[0]}")
    fleet = [each for name in names if (each := roster.get(name))] or roster.aircraft
    configure_logging()
    findings = await try_texts(settings, secrets, call_config, fleet) if sms else []
    return findings + (await try_phones(settings, secrets, call_config, fleet) if phone else [])
