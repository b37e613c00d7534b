"""Wires the ways in and out for CADs that speak in their own files, pages and e-mail."""

from fastapi import APIRouter, Request

from gateway.bodies import read_body
from gateway.cad.outbox_sender import OutboxSender
from gateway.cad.outcomes import OutcomeSender
from gateway.cad.views import Json
from gateway.cad.webhooks import WebhookSender
from gateway.config.mappings import load_mapping
from gateway.config.settings import Secrets, Settings
from gateway.dispatcher import Dispatcher
from gateway.errors import InputError
from gateway.intake.documents import LARGEST_MESSAGE
from gateway.intake.erasing import MessageEraser
from gateway.intake.folder import FolderWatch
from gateway.intake.mailbox import MailboxWatch
from gateway.intake.receiver import Receiver
from gateway.service.mapping_trials import MappingTrials
from gateway.web.console import mappings
from gateway.web.keys import needs
from gateway.web.problems import Problem
from gateway.worker import Worker


def feeds(settings: Settings, secrets: Secrets, dispatcher: Dispatcher) -> tuple[APIRouter, list[Worker]]:
    receivers = {feed.name: Receiver(feed, load_mapping(feed.mapping), dispatcher, settings) for feed in settings.feed}
    watchers: list[Worker] = []
    for receiver in receivers.values():
        feed = receiver.feed
        if feed.folder:
            watchers.append(FolderWatch(receiver, feed.folder))
        if feed.mailbox:
            watchers.append(MailboxWatch(receiver, feed.mailbox, secrets.mail_password(feed.name)))
    watchers.append(MessageEraser(dispatcher.database, settings))

    router = APIRouter()
    router.include_router(mappings.router({name: MappingTrials(each, dispatcher) for name, each in receivers.items()}))

    # A feed's message can cancel or amend a request, as well as make one.
    @router.post("/v1/feeds/{name}", status_code=202, dependencies=[needs("request"), needs("act")])
    async def take_message(name: str, http: Request, file: str = "") -> Json:
        """Takes a CAD's own message as the body, and reads it through the feed's [mapping](mappings.md). `file` gives
        the export's file name, which may hold its time. The reply has `action` (`requested`, `amended`, `unchanged`,
        `ended`, `ignored` or `questioned`) and `request_id`. A message that is refused gets 422."""
        if name not in receivers:
            raise Problem(404, "There is no such feed.")
        try:
            result = await receivers[name].take(await read_body(http, LARGEST_MESSAGE), name=file[-255:])
        except InputError as error:
            raise Problem(422, str(error)) from error
        return {"action": result.action, "request_id": result.request_id}

    return router, watchers


def outbox_senders(settings: Settings, secrets: Secrets, dispatcher: Dispatcher) -> list[OutboxSender]:
    made: list[OutboxSender] = []
    if settings.cad.webhook_url and secrets.webhook_secret:
        secret = secrets.webhook_secret.get_secret_value()
        made.append(WebhookSender(dispatcher.database, settings.cad.webhook_url, secret, dispatcher.submit))
    for outcome in settings.outcome:
        dispatcher.journal.outcome_types[outcome.name] = outcome.types
        password = secrets.mail_password(outcome.name)
        made.append(OutcomeSender(dispatcher.database, outcome, password, dispatcher.submit))
    dispatcher.wakes(made)
    return made
