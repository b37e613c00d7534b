"""Turning a prompt's name and values into the sentences to speak."""

import re
from collections.abc import Mapping

from jinja2 import StrictUndefined
from jinja2.sandbox import SandboxedEnvironment

from gateway.dialog.spoken import Pronouncer, digits

ENVIRONMENT = SandboxedEnvironment(undefined=StrictUndefined)


class Phrasebook:
    """Values are only ever values: text from CAD or the roster is never parsed as a template."""

    def __init__(self, templates: Mapping[str, str], pronouncer: Pronouncer, center: str, callback: str) -> None:
        self._templates = {name: ENVIRONMENT.from_string(source) for name, source in templates.items()}
        self._pronouncer = pronouncer
        self._center = self.speak(center)
        self.callback = phone_number(callback)

    def say(self, name: str, **values: object) -> list[str]:
        text = self._templates[name].render(center=self._center, **values)
        # A template's own digits are key names, as in "press 1".
        text = re.sub(r"\d+", lambda found: digits(found[0]), text)
        lines = (re.sub(r"([.?!])\.$", r"\1", " ".join(line.split())) for line in text.splitlines())
        return [line[0].upper() + line[1:] for line in lines if any(letter.isalnum() for letter in line)]

    def phrase(self, name: str, **values: object) -> str:
        """A prompt that is part of a sentence."""
        return " ".join(self._templates[name].render(center=self._center, **values).split())

    def speak(self, text: str | None, field: str | None = None) -> str:
        """Free text as words, on one line. `field` names the request's field that held it, which settles shorthand."""
        return " ".join(self._pronouncer.speak(text or "", field).split())


def phone_number(number: str) -> str:
    """In groups, as people dictate one."""
    if found := re.fullmatch(r"\+1(\d{3})(\d{3})(\d{4})", number):
        return ", ".join(digits(group) for group in found.groups())
    return ", ".join(digits(group) for group in re.findall(r"\d{1,3}", number))
