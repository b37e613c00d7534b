"""The wiring of texts, the response link and radio, beside the calls."""

import contextlib
from collections.abc import Iterator

from fastapi import APIRouter

from gateway.config.prompts import load_phrasebook, load_templates
from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import CallConfig
from gateway.dispatcher import Dispatcher
from gateway.radio.announcer import Announcer
from gateway.sms.callbacks import callback_routes
from gateway.sms.composer import Composer
from gateway.sms.inbox import Inbox
from gateway.sms.link import Link
from gateway.sms.link_page import LinkPage
from gateway.sms.missed import MissedTexts
from gateway.sms.sender import Sender
from gateway.sms.twilio import Twilio
from gateway.sms.wording import Wording
from gateway.telephony.interface import Telephony
from gateway.worker import Worker

Parts = tuple[list[APIRouter], list[Worker]]


def load_wording(settings: Settings, call_config: CallConfig) -> Wording:
    center = settings.center
    return Wording(load_templates("texts.toml", center.prompts), call_config.book, center.name, center.callback_number)


@contextlib.contextmanager
def texting(settings: Settings, secrets: Secrets, call_config: CallConfig, dispatcher: Dispatcher) -> Iterator[Parts]:
    if not (sms := settings.sms) or not secrets.twilio_auth_token:
        yield [], []
        return
    with contextlib.closing(Twilio(sms, secrets.twilio_auth_token.get_secret_value())) as twilio:
        wording, url = load_wording(settings, call_config), settings.http.base_url
        sender = Sender(dispatcher, twilio, sms, url)
        composer = Composer(dispatcher, wording, sender)
        inbox = Inbox(dispatcher, composer, sender, wording, call_config.grammar, sms)
        dispatcher.wakes([inbox, composer])
        link = Link(dispatcher, composer, LinkPage(wording, settings.console.zone), sms)
        workers = [inbox, composer, sender, *([MissedTexts(dispatcher, twilio, inbox)] if sms.fetch_missed else [])]
        yield [callback_routes(twilio, inbox, sender, url), link.router], workers


def announcers(settings: Settings, dispatcher: Dispatcher, telephony: Telephony) -> list[Worker]:
    if not settings.radio:
        return []
    center, recordings = settings.center, settings.storage.recordings
    book = load_phrasebook(center.name, center.callback_number, center.prompts, "radio.toml")
    workers: list[Worker] = [Announcer(channel, dispatcher, telephony, book, recordings) for channel in settings.radio]
    dispatcher.wakes(workers)
    return workers
