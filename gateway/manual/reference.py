"""Every page of the reference."""

from functools import cache

from gateway.manual import center_files, commands, outputs, replies, routes, settings, wording
from gateway.manual.pages import Page


@cache
def pages() -> list[Page]:
    return [
        settings.page(),
        commands.page(),
        outputs.alerts(),
        outputs.metrics(),
        routes.page(),
        center_files.requests(),
        replies.page(),
        outputs.webhooks(),
        center_files.policy(),
        center_files.counties(),
        center_files.roster(),
        center_files.mappings(),
        wording.prompts(),
        wording.grammars(),
        center_files.scenarios(),
    ]
