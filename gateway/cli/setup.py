"""`rotorcall setup`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.output import console
from gateway.config.settings import load_settings
from gateway.drill import asterisk_install
from gateway.drill.engines import DESK_SPEECH
from gateway.errors import SetupError
from gateway.files import cache_dir
from gateway.speech import models
from gateway.speech.settings import SpeechSettings
from gateway.speech.topics import topic_model


def run(
    config: Annotated[Path | None, typer.Option(help="Fetch only the models that this configuration needs.")] = None,
) -> None:
    """Fetch the speech models. Without --config, fetch all that drills need, including an Asterisk if there is none."""
    if config:
        models.fetch(load_settings(config).speech)
    else:
        for settings in (SpeechSettings(), DESK_SPEECH):
            models.fetch(settings)
        asterisk_install.ensure()
    try:
        topic_model().get()
    except SetupError as error:
        print(f"Calls will go on without the topic model: {error}", file=sys.stderr)
    console().print(f"Ready. Downloads are kept in {cache_dir()}")
