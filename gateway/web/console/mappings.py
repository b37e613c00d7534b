"""An admin's page for a feed's mapping: try it on a pasted message, then save it."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from fastapi import APIRouter, Response

from gateway.dispatch.request import Request
from gateway.errors import InputError
from gateway.store import chain, feed_messages, feeds
from gateway.web.console import request_fields
from gateway.web.console.page_request import Admin, PageRequest, go_to
from gateway.web.problems import Problem


@dataclass(frozen=True)
class Trial:
    """What a feed would make of a message about a new incident."""

    verdict: str
    request: Request | None = None
    doubts: tuple[str, ...] = ()
    script: str = ""


class Feed(Protocol):
    @property
    def configured(self) -> str:
        """The text of the mapping that the configuration names."""

    def check(self, mapping: str) -> None:
        """Raises InputError."""

    def try_out(self, mapping: str, message: str) -> Trial: ...


def router(all_feeds: Mapping[str, Feed]) -> APIRouter:
    routes = APIRouter(include_in_schema=False)

    def feed_named(name: str) -> Feed:
        if name not in all_feeds:
            raise Problem(404, "There is no such feed. Feeds are set up in the configuration file.")
        return all_feeds[name]

    @routes.get("/admin/mappings")
    async def mapping_page(page: Admin, feed: str = "", message: str = "") -> Response:
        name = feed or next(iter(all_feeds), "")
        configured = feed_named(name).configured
        saved = await page.read(lambda db: feeds.saved_mapping(db, name))
        sample = await page.read(lambda db: feed_messages.one(db, message))
        values = {"text": saved.text if saved else configured, "sample": sample.text if sample else ""}
        return page.render("mapping.html", names=list(all_feeds), name=name, saved=saved, **values)

    @routes.post("/admin/mappings/{name}/trial")
    async def trial(name: str, page: Admin) -> Response:
        feed, text, sample = feed_named(name), _text(page), page.field("sample")
        try:
            await asyncio.to_thread(feed.check, text)
        except InputError as error:
            return page.render("mapping_trial.html", fault=str(error), trial=None, tried="")
        made = await asyncio.to_thread(feed.try_out, text, sample) if sample.strip() else None
        labelled = request_fields.labelled(made.request) if made and made.request else []
        tried = chain.checksum(text) if made else ""
        return page.render("mapping_trial.html", fault=None, trial=made, labelled=labelled, tried=tried)

    @routes.post("/admin/mappings/{name}")
    async def save(name: str, page: Admin) -> Response:
        text = _text(page)
        try:
            await asyncio.to_thread(feed_named(name).check, text)
        except InputError as error:
            raise Problem(422, str(error)) from error
        if page.field("tried") != chain.checksum(text):
            raise Problem(409, "Not saved yet. Paste a message, check what is read from it, then save again.")
        await page.write(lambda db: feeds.save_mapping(db, name, text, page.by, time.time()))
        return go_to(f"/admin/mappings?feed={name}")

    @routes.post("/admin/mappings/{name}/remove")
    async def remove(name: str, page: Admin) -> Response:
        feed_named(name)
        await page.write(lambda db: feeds.save_mapping(db, name, None, page.by, time.time()))
        return go_to(f"/admin/mappings?feed={name}")

    return routes


def _text(page: PageRequest) -> str:
    return page.field("mapping").replace("\r\n", "\n")
