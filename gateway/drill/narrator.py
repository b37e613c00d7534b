"""The printed account of a drill, as it happens."""

import json
import time
from collections import Counter
from collections.abc import Sequence

from rich.console import Console

from gateway.cad.views import Json
from gateway.dispatch.cascade.commands import Command, Dial, Note, RingDesk
from gateway.dispatch.cascade.scenes import IN_PASSING
from gateway.drill.run import Drill
from gateway.telephony.recorder import Entry

_STYLES = {"gateway": "cyan", "provider": "yellow", "coordinator": "magenta"}


class Narrator:
    """A printer of a drill's calls, texts and webhooks."""

    def __init__(self, drill: Drill, out: Console) -> None:
        self._drill = drill
        self._out = out
        self._began = time.time()
        self._last_advice = ""
        self._names: dict[str, str] = {}
        drill.gateway.dispatcher.listeners.append(self._commands)
        drill.gateway.switchboard.entry_listeners.append(self._entry)
        drill.environment.twilio.on_text = self._text

    def invite_softphone(self) -> None:
        asterisk = self._drill.environment.asterisk
        self._out.print(
            "\nRegister a softphone on this machine, and it will ring:\n"
            f"  server    127.0.0.1:{asterisk.sip_port} (UDP)\n"
            "  user      softphone\n"
            f"  password  {asterisk.softphone_password}\n"
        )

    def invite_to_console(self, user: str, password: str) -> None:
        url = self._drill.environment.settings.http.base_url
        self._out.print(f"\nConsole: {url}/   user: {user}   password: {password}\n", style="bold")

    def invite_requests(self, request: Json) -> None:
        environment = self._drill.environment
        self._out.print(
            "The gateway stays up until Ctrl-C. Start another scenario from the console, or try:\n"
            f"  curl -H 'Authorization: Bearer {environment.secrets.api_key.get_secret_value()}' "
            f"{environment.settings.http.base_url}/v1/requests/{request['id']}"
        )

    def sum_up(self, request: Json) -> None:
        out = self._out
        for call in request["calls"]:
            if call["kind"] == "radio":
                self._names[call["id"]] = "radio"
                out.print(f"\nOn the radio: {' '.join(line['text'] for line in call['transcript'])}", style="cyan")
        out.print("\nCAD received these webhooks, and verified each signature:", style="bold")
        for webhook in self._drill.webhooks:
            lines = sum(len(each["transcript"]) for each in (webhook["data"]["request"] or {}).get("attempts", ()))
            out.print(f"  {webhook['type']:<25} {_gist(webhook['data']):<34} {lines:>3} transcript lines")
        out.print("\nRecordings (left: the gateway, right: the far end):", style="bold")
        recordings = self._drill.environment.settings.storage.recordings
        for path in sorted(recordings.rglob("*.wav"), key=lambda each: each.stat().st_mtime):
            if path.stem in self._names:
                out.print(f"  {self._names[path.stem]:<12} {path}")
        if self._drill.scenario.others:
            self._sum_up_the_day()
        self._sum_up_the_counties()
        held = "".join(f" {each['aircraft']}, ETA {each['eta_minutes']} minutes." for each in request["assignments"])
        out.print(f"\nIncident {request['incident']} is {request['state']}.{held}", style="bold green")

    def _sum_up_the_day(self) -> None:
        missions, received = self._drill.missions, self._drill.environment.cad.received
        states = Counter(each.state.replace("_", " ") for each in missions)
        calls = Counter(each.desk for each in self._drill.environment.desks.records)
        types = Counter(each["type"] for each in received)
        self._out.print(f"\nAll {len(missions)} requests:", style="bold")
        for label, text in {
            "States": ", ".join(f"{count} {state}" for state, count in states.items()),
            "Calls answered": ", ".join(f"{desk} {count}" for desk, count in calls.items()),
            "Turndowns": types["turndown.recorded"],
            "Alerts": types["alert.raised"],
            "Webhooks": f"{len(received)}, {sum(len(json.dumps(each)) for each in received) / 1e6:.1f} MB",
        }.items():
            self._out.print(f"  {label:<15} {text}")

    def _sum_up_the_counties(self) -> None:
        for name, cad in self._drill.environment.county_cads.items():
            county = self._drill.gateway.dispatcher.rules.jurisdiction(name)
            latest = {request["id"]: request for each in cad.received if (request := each["data"]["request"])}
            self._out.print(f"\nThe CAD of {county.title}, under {county.policy.name}, was told only of:", style="bold")
            for request in latest.values():
                flying = ", ".join(each["aircraft"] for each in request["assignments"])
                self._out.print(f"  {request['incident']:<15} {request['state']} {flying}")

    def _commands(self, commands: Sequence[Command]) -> None:
        for command in commands:
            match command:
                case Dial(call_id, line, brief):
                    self._names[call_id] = brief.aircraft.name
                    about = f", about {brief.request.incident}" if self._drill.scenario.others else ""
                    self._say(
                        f"Calling {brief.aircraft.provider} for {brief.aircraft.name}, {line.number}{about}", "bold"
                    )
                case RingDesk(call_id):
                    self._names[call_id] = "desk"
                    self._say("Ringing the coordinator's desk", "bold")
                case Note(type="others.declined"):
                    self._say(f"{command.data['aircraft']} also declines {command.data['incidents']}", "bold")
                case Note(type="attempt.ended") if (command.data["detail"] or "").startswith(IN_PASSING):
                    pass
                case Note(type="advice"):
                    if command.data["text"] != self._last_advice:
                        self._say(f"advice: {command.data['text']}", "bold")
                    self._last_advice = command.data["text"]
                case Note(type="attempt.ended" | "assignment.made" | "assignment.ended" | "alert.raised"):
                    self._say(f"{command.type}: {command.data.get('text') or _gist(command.data)}", "bold")

    def _entry(self, call_id: str, entry: Entry) -> None:
        far_end = self._names.setdefault(call_id, "caller")
        self._say(
            f"  {far_end if entry.speaker == 'provider' else entry.speaker:>11}: {entry.text}", _STYLES[entry.speaker]
        )

    def _text(self, number: str, body: str, from_provider: bool) -> None:
        name = self._drill.gateway.dispatcher.rules.roster.by_number(number)[0].name
        lines = "".join(f"\n         | {line}" for line in body.splitlines())
        self._say(f"Text {'from' if from_provider else 'to'} {name}:{lines}", "yellow" if from_provider else "cyan")

    def _say(self, text: str, style: str) -> None:
        minutes, seconds = divmod(int(time.time() - self._began), 60)
        self._out.print(f"{minutes}:{seconds:02} {text}", style=style)


def _gist(data: Json) -> str:
    parts = [data.get(name) for name in ("aircraft", "outcome", "reason", "weather_at", "why", "kind", "verdict")]
    eta = data.get("eta_minutes")
    return ", ".join(str(part) for part in (*parts, eta and f"ETA {eta}") if part)
