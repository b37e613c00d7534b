"""Wires the ways in and out for CADs that speak in their own files, pages and e-mail."""

from fastapi import APIRouter, Request

from gateway.bodies import read_body
from gateway.cad.outbox_sender import OutboxSender
from gateway.cad.outcomes import OutcomeSender
from gateway.cad.views import Json
from gateway.cad.webhooks import WebhookSender
from gateway.config.mappings import load_mapping
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.access import Access
from gateway.dispatcher import Dispatcher
from gateway.dispatcher.journal import Subscription
from gateway.errors import InputError
from gateway.intake.documents import LARGEST_MESSAGE
from gateway.intake.erasing import MessageEraser
from gateway.intake.folder import FolderWatch
from gateway.intake.mailbox import MailboxWatch
from gateway.intake.receiver import Receiver
from gateway.service.mapping_trials import MappingTrials
from gateway.store import outbox
from gateway.web.console import mappings
from gateway.web.context import Given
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
    async def take_message(name: str, http: Request, context: Given, file: str = "") -> Json:
        """Takes a CAD's own message as the body, and reads it through the feed's [mapping](mappings.md). `file` gives
        the export's file name, which may hold its time. The reply has `action` (`requested`, `amended`, `unchanged`,
        `ended`, `ignored` or `questioned`) and `request_id`. A message that is refused gets 422."""
        if name not in receivers or not context.access.includes(receivers[name].feed.access):
            raise Problem(404, "There is no such feed.")
        try:
            result = await receivers[name].take(await read_body(http, LARGEST_MESSAGE), name=file[-255:])
        except InputError as error:
            raise Problem(422, str(error)) from error
        return {"action": result.action, "request_id": result.request_id}

    return router, watchers


def outbox_senders(settings: Settings, secrets: Secrets, dispatcher: Dispatcher) -> list[OutboxSender]:
    database, alert = dispatcher.database, dispatcher.submit
    made: list[OutboxSender] = []

    def subscribe(destination: str, sender: OutboxSender, subscription: Subscription) -> None:
        dispatcher.journal.subscriptions[destination], sender.jurisdiction = subscription, subscription.access.home
        made.append(sender)

    webhooks = [(outbox.WEBHOOK, settings.cad.webhook_url, secrets.webhook_secret, settings.cad.jurisdictions)]
    webhooks += [
        (outbox.JURISDICTION + each.name, each.webhook_url, secrets.jurisdiction_secrets[each.name], (each.name,))
        for each in settings.jurisdiction
        if each.webhook_url
    ]
    for destination, url, secret, names in webhooks:
        if url and secret:
            sender = WebhookSender(database, url, secret.get_secret_value(), alert, destination)
            subscribe(destination, sender, Subscription(Access.of(names)))
    for outcome in settings.outcome:
        subscription = Subscription(Access.of(outcome.jurisdictions), outcome.types)
        subscribe(
            outcome.name, OutcomeSender(database, outcome, secrets.mail_password(outcome.name), alert), subscription
        )
    dispatcher.wakes(made)
    return made
