"""Setting up an authenticator. Its secret is in the form until a code has shown that the phone has it."""

import time

import segno
from fastapi import Response

from gateway.store import second_factors
from gateway.web.console.page_request import PageRequest
from gateway.web.problems import Problem


def setup_page(page: PageRequest, name: str, problem: Problem | None = None, /, **values: object) -> Response:
    """After a mistake it shows the same secret, which the phone may already have."""
    secret = page.field("secret") if second_factors.is_secret(page.field("secret")) else second_factors.new_secret()
    link = second_factors.setup_link(secret, name, page.context.center.name)
    picture = segno.make(link, micro=False).png_data_uri(scale=5)
    status = problem.status if problem else 200
    return page.render("second_factor_setup.html", status, secret=secret, picture=picture, problem=problem, **values)


def confirmed_step(page: PageRequest) -> int:
    secret = page.field("secret")
    if second_factors.is_secret(secret) and (step := second_factors.step_of(secret, page.field("code"), time.time())):
        return step
    raise Problem(
        422, "That is not the code for this key. If it keeps failing, check the phone's and the gateway's clocks."
    )


async def enroll(page: PageRequest, name: str, step: int, back: str) -> Response:
    codes = await page.write(lambda db: second_factors.enroll(db, name, page.field("secret"), step, time.time()))
    return page.render("recovery_codes.html", codes=codes, back=back)
