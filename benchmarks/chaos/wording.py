"""What the gateway says and texts, worked out from its prompts, so that desks follow any change of wording."""

import re

from jinja2 import meta

from benchmarks.chaos.county import CENTER, TOLD_REASONS
from gateway.config.prompts import load_phrasebook, load_templates
from gateway.dialog.phrasebook import ENVIRONMENT
from gateway.drill.desks import CENTER_NUMBER

ANY = "\0"
"""As a value in `Wording.pattern`: whatever stands there."""
_NAME = "Valley Dispatch"


class Wording:
    """A value that is not given is empty."""

    def __init__(self) -> None:
        self._book = load_phrasebook(_NAME, CENTER_NUMBER, CENTER / "prompts")
        self._calls, self._texts = (load_templates(file, CENTER / "prompts") for file in ("calls.toml", "texts.toml"))

    def reason(self, name: str) -> str:
        reason, where = TOLD_REASONS[name]
        return self._book.phrase("reason_words", reason=reason, weather_at=where)

    def spoken(self, name: str, **values: str) -> list[str]:
        return self._book.say(name, **_blanks(self._calls[name]) | values)

    def saying(self, name: str, **values: str) -> list[str]:
        """The sentences of a prompt that these values are in."""
        said = self.spoken(name, **{key: self._book.speak(value) for key, value in values.items()})
        return [each for each in said if each not in self.spoken(name)]

    def pattern(self, name: str, having: str, **values: object) -> re.Pattern[str]:
        """For the first line of a text that has these words in it. Each `ANY` in it is a group."""
        source = self._texts[name]
        lines = ENVIRONMENT.from_string(source).render(_blanks(source) | {"center": _NAME} | values).splitlines()
        line = " ".join(next(each for each in lines if having in each).split())
        return re.compile("^" + "(.+?)".join(map(re.escape, line.split(ANY))) + "$", re.MULTILINE)


def _blanks(source: str) -> dict[str, object]:
    return dict.fromkeys(meta.find_undeclared_variables(ENVIRONMENT.parse(source)) - {"center"}, "")
