"""The wiring of weather and tracking. Every node fetches its own, so neither is ever stored."""

from collections.abc import Iterator

from gateway.config.settings import Settings
from gateway.dispatch.position import Position
from gateway.dispatcher import Dispatcher
from gateway.sky.tracker import Tracker
from gateway.sky.weather_watch import WeatherWatch
from gateway.worker import Worker


def sky_watches(settings: Settings, dispatcher: Dispatcher) -> list[Worker]:
    def places() -> Iterator[Position]:
        yield from filter(None, (each.base for each in dispatcher.rules.roster.aircraft))
        yield from filter(None, (each.request.location.coordinates for each in dispatcher.board.missions.values()))

    workers: list[Worker] = []
    if settings.weather:
        workers.append(WeatherWatch(settings.weather, places, lambda weather: dispatcher.observe(weather=weather)))
    if settings.tracking:
        workers.append(
            Tracker(settings.tracking, lambda: dispatcher.rules.roster, lambda fixes: dispatcher.observe(fixes=fixes))
        )
    return workers
