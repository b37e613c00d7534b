"""`rotorcall demo`"""

import asyncio
import json
import logging
import sys
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from gateway.cad.views import Json
from gateway.cli.output import console, run_until_stopped
from gateway.dispatch.cascade.rules import Rules
from gateway.drill.asterisk import free_ports
from gateway.drill.engines import Engines, load_engines
from gateway.drill.narrator import Narrator
from gateway.drill.run import Drill, DrillFailed, check_data_dir, drill
from gateway.drill.scenario import Scenario, load_scenario, scenario_names
from gateway.files import cache_dir
from gateway.service.gateway import Drills
from gateway.service.logs import configure_logging
from gateway.service.web import demo_login


def run(
    scenario: Annotated[
        str, typer.Option(metavar="NAME or FILE", help=f"One of {', '.join(scenario_names())}, or your own file.")
    ] = "cascade",
    once: Annotated[bool, typer.Option("--once", help="Exit when the scenario has ended.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the request as HTTP returns it.")] = False,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="For the console and API. Default: a free one.")
    ] = None,
    data_dir: Annotated[Path | None, typer.Option(help="For the database and recordings. Default: a new one.")] = None,
) -> None:
    """Run the real gateway on a private Asterisk, against simulated dispatch desks.

    It prints the conversation, the webhooks and where the recordings are. Then it stays up, with a login for the
    console. With `--once`, a scenario that does not end as it says exits with 1.

    A drill reads none of a center's settings. Its trunk leads back into its own Asterisk, so even with a real roster it
    reaches no real line, CAD or Twilio. It refuses a real gateway's data folder, and `serve` refuses a drill's.
    """
    script, rules = load_scenario(scenario)
    if data_dir:
        check_data_dir(data_dir)
    configure_logging(logging.ERROR)
    out = console(stderr=as_json)
    out.print(f"Scenario {scenario}. {script.about}", style="bold")
    engines = load_engines()
    if not data_dir:
        (drills := cache_dir() / "drills").mkdir(parents=True, exist_ok=True)
        data_dir = Path(tempfile.mkdtemp(prefix=f"{datetime.now(UTC):%Y%m%d-%H%M-}", dir=drills))
    demo = _Demo(engines, data_dir.absolute(), port or free_ports(1)[0], out, as_json)
    try:
        result = run_until_stopped(demo.once(script, rules) if once else demo.stay_up(script, rules))
    except DrillFailed as error:
        print(f"rotorcall: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        engines.hearing.close()
    if once and not result:
        raise typer.Exit(130)


@dataclass(frozen=True)
class _Demo:
    engines: Engines
    data_dir: Path
    port: int
    out: Console
    as_json: bool

    async def once(self, script: Scenario, rules: Rules) -> Json:
        async with drill(script, rules, self.engines, self.data_dir, self.port) as running:
            result = await self._play(running, Narrator(running, self.out))
        if script.ends not in (None, result["state"]):
            raise DrillFailed(f"the scenario should end {script.ends}, and ended {result['state']}")
        return result

    async def stay_up(self, script: Scenario, rules: Rules) -> None:
        """Each scenario that the console starts gets a new gateway, since it may have another policy and roster."""
        wanted: asyncio.Queue[str] = asyncio.Queue()
        drills = Drills({name: load_scenario(name)[0].about for name in scenario_names()}, wanted.put_nowait)
        login = None
        while True:
            async with (
                drill(script, rules, self.engines, self.data_dir, self.port, drills) as running,
                asyncio.TaskGroup() as group,
            ):
                login = login or await demo_login(running.gateway)
                playing = group.create_task(self._play_and_invite(running, login))
                name = await wanted.get()
                playing.cancel()
            script, rules = load_scenario(name)
            self.out.print(f"\nScenario {name}. {script.about}", style="bold")

    async def _play_and_invite(self, running: Drill, login: tuple[str, str]) -> None:
        narrator = Narrator(running, self.out)
        narrator.invite_to_console(*login)
        try:
            result = await self._play(running, narrator)
        except DrillFailed as error:  # someone at the console has taken it off its script
            return self.out.print(f"The scenario has stopped: {error}")
        narrator.invite_to_console(*login)
        return narrator.invite_requests(result)

    async def _play(self, running: Drill, narrator: Narrator) -> Json:
        if running.scenario.uses_softphone:
            narrator.invite_softphone()
            await running.until_softphone_registers()
        result = await running.play()
        narrator.sum_up(result)
        if self.as_json:
            print(json.dumps(result, indent=2), flush=True)
        return result
