"""A gateway, put together: the one place that knows every part."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import structlog

from gateway.cad.views import Views
from gateway.config.settings import Secrets, Settings
from gateway.dialog.conversation import CallConfig
from gateway.dispatcher import Dispatcher
from gateway.dispatcher.deadlines import DeadlineKeeper
from gateway.service.calls.switchboard import Switchboard
from gateway.service.calls.transcriber import Transcriber
from gateway.service.channels import announcers, texting
from gateway.service.feeds import feeds, outbox_senders
from gateway.service.lead import Duty, Lead
from gateway.service.loading import shared_topic_model
from gateway.service.monthly_reports import monthly_reports
from gateway.service.partners import partners
from gateway.service.peers import Peers
from gateway.service.reloading import Reloader
from gateway.service.signer import Signer
from gateway.service.sky import sky_watches
from gateway.service.status_feed import status_feed
from gateway.service.watch.delivery_monitor import DeliveryMonitor
from gateway.service.watch.desk_monitor import DeskMonitor
from gateway.service.watch.health import Health
from gateway.service.watch.heartbeat import Heartbeat
from gateway.service.watch.line_tester import LineTester
from gateway.service.watch.metrics import Metrics
from gateway.service.watch.outage_alerter import OutageAlerter
from gateway.service.watch.trunk_monitor import TrunkMonitor
from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.cluster import Cluster
from gateway.store.database import Database
from gateway.store.maintenance import Maintenance
from gateway.store.signing import Keyring
from gateway.telephony.interface import Speaker, Telephony
from gateway.worker import Worker

_LOOK_SECONDS = 0.05
_LAST_DELIVERIES_SECONDS = 3
log = structlog.get_logger()


@dataclass(frozen=True)
class Drills:
    """The scenarios that the console can start. Only the demo has these."""

    scenarios: Mapping[str, str]
    """Each name, with what it is about."""
    start: Callable[[str], None]
    """Stops this gateway a moment later, and plays the scenario on a new one with the same port and data."""


class Gateway:
    """One node's parts. `running` starts and stops them; what must be closed afterwards is put on the stack."""

    def __init__(
        self,
        settings: Settings,
        secrets: Secrets,
        call_config: CallConfig,
        hearing: Hearing,
        voice: Voice,
        drills: Drills | None,
        stack: contextlib.AsyncExitStack,
    ) -> None:
        self.settings, self.secrets, self.call_config, self.hearing, self.drills = (
            settings,
            secrets,
            call_config,
            hearing,
            drills,
        )
        self.draining = False
        storage = settings.storage
        database = stack.enter_context(contextlib.closing(Database(storage.data_dir, storage.url)))
        views = Views(settings.http.base_url, call_config.rules.roster)
        self.dispatcher = dispatcher = Dispatcher(
            database, call_config.rules, views, webhooks=bool(settings.cad.webhook_url)
        )
        self.deadlines = DeadlineKeeper(dispatcher)
        self.cluster = cluster = Cluster(database)

        speaker = Speaker(voice)
        self.telephony = telephony = Telephony(
            settings, secrets, hearing, speaker, may_act=lambda: cluster.surely_leads, topics=shared_topic_model()
        )
        for_outages = Telephony(settings, secrets, hearing, speaker, name=f"outage-{database.node}")
        for each in (telephony, for_outages):
            stack.push_async_callback(each.aclose)
        self.switchboard = switchboard = Switchboard(dispatcher, telephony, call_config, storage.recordings)
        dispatcher.listeners.append(switchboard.carry_out)
        self.transcriber = transcriber = Transcriber(dispatcher, hearing, storage.recordings)
        dispatcher.wakes([transcriber])

        self.health = health = Health(database, telephony, hearing, voice, self._leads)
        self.reloader = Reloader(settings, dispatcher, lambda: cluster.tell("reload"))
        self.peers = Peers(cluster, dispatcher, switchboard, self._can_lead, self.reloader.follow)
        self.maintenance = Maintenance(database, storage.recordings, settings.console.erase_after_days)
        self.signer = Signer(dispatcher, Keyring(storage.signing))
        desk_monitor = DeskMonitor(settings, dispatcher, telephony)
        metrics = Metrics(dispatcher, storage, self.checks, self._leads, lambda: len(switchboard.calls))
        metrics.desks_down = lambda: len(desk_monitor.gone_since)
        self.line_tester = LineTester(settings.line_test, dispatcher, switchboard, telephony, call_config)

        text_routes, channels = stack.enter_context(texting(settings, secrets, call_config, dispatcher))
        channels += announcers(settings, dispatcher, telephony)
        feed_routes, watchers = feeds(settings, secrets, dispatcher)
        partner_routes, partner_senders = partners(settings, secrets, dispatcher)
        status_routes, pollers = status_feed(settings.status_feed, secrets.status_feed_authorization, dispatcher)
        deliverers = [*outbox_senders(settings, secrets, dispatcher), *partner_senders]
        self.senders: Sequence[Worker] = [*channels, *deliverers]
        """Of texts, announcements and deliveries to CAD."""
        self.routers = [
            *text_routes,
            feed_routes,
            status_routes,
            partner_routes,
            self.reloader.router(),
            metrics.router(),
        ]

        of_the_lead = [
            telephony.sweeper,
            TrunkMonitor(health, cluster, dispatcher, telephony, self.peers),
            desk_monitor,
            self.line_tester,
            *channels,
            *watchers,
            *pollers,
            *monthly_reports(settings, secrets, dispatcher),
        ]
        duties = [
            self.deadlines.run,
            DeliveryMonitor(dispatcher).run,
            self.maintenance.run,
            *(each.run for each in of_the_lead),
        ]
        self.lead = Lead(cluster, dispatcher, switchboard, telephony, duties)
        self.services: list[Duty] = [cluster.run, self.peers.run, speaker.run, transcriber.run]
        """What every node runs, from before the first call until after the last."""
        self.services += [each.run for each in deliverers]
        outage_alerter = OutageAlerter(health, dispatcher, for_outages, call_config, self._leads)
        self.watches: list[Duty] = [outage_alerter.run, health.watch_speech, metrics.watch_lag, self.signer.run]
        self.watches += [each.run for each in sky_watches(settings, dispatcher)]
        operations = settings.operations
        if url := secrets.heartbeat_url.get_secret_value() if secrets.heartbeat_url else operations.heartbeat_url:
            self.watches.append(Heartbeat(url, operations.heartbeat_seconds, self._readiness).run)

    @property
    def role(self) -> str:
        return "draining" if self.draining else "standby" if self.cluster.term is None else "lead"

    async def drain(self) -> None:
        """Returns at the first moment with no provider on the line. Until then it works on, so no patient waits."""
        self.draining = True
        log.info("draining", calls=len(self.switchboard.calls))
        limit = time.monotonic() + self.settings.operations.drain_seconds
        engaged_at = time.monotonic()
        while (now := time.monotonic()) < limit:
            engaged_at = now if self.switchboard.engaged else engaged_at
            sent = self.cluster.term is None or all(each.idle for each in self.senders)
            if not self.switchboard.engaged and (sent or now - engaged_at > _LAST_DELIVERIES_SECONDS):
                return
            await asyncio.sleep(_LOOK_SECONDS)
        self.switchboard.leave_to_desk = not self.peers.successor

    async def checks(self) -> dict[str, bool]:
        """What `/readyz`, the heartbeat, the metrics and the console go by."""
        return await self.health.check() | {"engine": self.cluster.term is None or self.deadlines.is_cycling}

    def _leads(self) -> bool:
        return self.lead.at_work.is_set()

    def _can_lead(self) -> bool:
        return self.health.checks["asterisk"] and not self.draining

    async def _readiness(self) -> dict[str, bool]:
        return await self.checks() | {"draining": not self.draining}
