"""Wires the exchange of weather turndowns with partner centers: a sender for each, and the route that they post to."""

from fastapi import APIRouter, Request
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from gateway.bodies import read_body
from gateway.cad.outbox_sender import OutboxSender
from gateway.cad.partners import WeatherTurndown
from gateway.cad.webhooks import WebhookSender
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.cascade import events
from gateway.dispatch.outside import OutsideTurndown
from gateway.dispatch.position import Position
from gateway.dispatcher import Dispatcher
from gateway.store import outbox
from gateway.web.problems import Problem

_LARGEST_BODY = 8192


def partners(settings: Settings, secrets: Secrets, dispatcher: Dispatcher) -> tuple[APIRouter, list[OutboxSender]]:
    keys = {name: secret.get_secret_value() for name, secret in secrets.partner_secrets.items()}
    senders: list[OutboxSender] = []
    for each in settings.partner:
        if each.url:
            dispatcher.journal.partners.append(destination := outbox.PARTNER + each.name)
            senders.append(
                WebhookSender(dispatcher.database, each.url, keys[each.name], dispatcher.submit, destination)
            )
    dispatcher.wakes(senders)
    router = APIRouter()

    @router.post("/partners/{name}/turndowns", status_code=204)
    async def take_turndown(name: str, http: Request) -> None:
        """Takes a weather turndown from the `[[partner]]` of this name, whose signature guards it."""
        body = await read_body(http, _LARGEST_BODY)
        try:
            Webhook(keys[name]).verify(body, dict(http.headers))
        except (KeyError, ValueError, OverflowError, WebhookVerificationError):
            raise Problem(401, "That is not signed by a partner of this name, or its time is wrong.") from None
        await dispatcher.submit(_as_event(name, WeatherTurndown.model_validate_json(body)))

    return router, senders


def _as_event(partner: str, sent: WeatherTurndown) -> events.PartnerReported:
    told = sent.model_dump(include={"provider", "aircraft", "weather_at", "aborted", "at"})
    scene = None
    if sent.latitude is not None and sent.longitude is not None:
        scene = Position(latitude=sent.latitude, longitude=sent.longitude)
    return events.PartnerReported(
        at=0, partner=partner, id=sent.id, turndown=OutsideTurndown(**told, reason="weather"), scene=scene
    )
