"""Trying a mapping on a message for the console, with the center's own rules and no call placed."""

import time
from dataclasses import dataclass

from gateway.config.mappings import mapping_names, mapping_path
from gateway.dispatch.ranking import rank
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.files import read_text
from gateway.intake import validation
from gateway.intake.receiver import Receiver
from gateway.service.preview import first_script
from gateway.web.console.mappings import Trial

_START = """\
# What you add here is tried before the shipped mapping, whose later improvements you keep.
extends = "{name}"

[fields]
"""


@dataclass(frozen=True)
class MappingTrials:
    receiver: Receiver
    dispatcher: Dispatcher

    @property
    def configured(self) -> str:
        name = self.receiver.feed.mapping
        return _START.format(name=name) if name in mapping_names() else read_text(mapping_path(name))

    def check(self, mapping: str) -> None:
        self.receiver.checked_mapping(mapping)

    def try_out(self, mapping: str, message: str) -> Trial:
        layout, center, rules = self.receiver.checked_mapping(mapping), self.receiver.center, self.dispatcher.rules
        if message.startswith("Subject: "):  # as the console shows a mail
            message = f"From: cad@example.org\n{message}"
        try:
            found, valid = validation.read_message(message.encode(errors="replace"), layout, center, "It")
            if no_calls := validation.why_no_calls(found):
                return Trial(f"It {no_calls[1]}")
            request, doubts = validation.first_request(valid, center, "It")
        except InputError as error:
            return Trial(f"It would be refused, and a person alerted: {str(error).removeprefix('It: ')}")
        county = rules.place(request.location.coordinates, self.receiver.feed.access).jurisdiction
        policy, roster = rules.policy_of(county), rules.roster_of(county)
        script = first_script(request, policy, roster, rank(request, policy, roster, now=time.time(), zone=rules.zone))
        kind = "stand-by" if request.kind == "standby" else "response"
        return Trial(f"It asks for a {kind} to incident {request.incident}.", request, doubts, script)
