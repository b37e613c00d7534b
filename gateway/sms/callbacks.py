"""Twilio's requests to us: providers' texts, and the statuses of ours."""

from fastapi import APIRouter, HTTPException, Request, Response

from gateway.bodies import read_form
from gateway.sms.inbox import Inbox
from gateway.sms.sender import STATUS_PATH, Sender
from gateway.sms.twilio import Twilio

INBOUND_PATH = "/sms/inbound"


def callback_routes(twilio: Twilio, inbox: Inbox, sender: Sender, public_url: str) -> APIRouter:
    router = APIRouter()

    async def signed_form(request: Request, path: str) -> dict[str, str]:
        """Twilio signed the address that it used. A proxy may have changed it, so it comes from a setting."""
        form = await read_form(request)
        url = public_url + path + (f"?{request.url.query}" if request.url.query else "")
        if not twilio.is_genuine(url, form, request.headers.get("x-twilio-signature", "")):
            raise HTTPException(403, "The signature does not match. Check http.public_url and the auth token.")
        return form

    @router.post(INBOUND_PATH)
    async def inbound(request: Request) -> Response:
        """Takes a provider's text from Twilio, whose signature guards it. Only with `[sms]`."""
        form = await signed_form(request, INBOUND_PATH)
        if not form.get("MessageSid") or not form.get("From"):
            raise HTTPException(400, "MessageSid and From are required.")
        opted_out = form.get("OptOutType") == "STOP"
        await inbox.receive(form["MessageSid"], form["From"], form.get("Body", ""), opted_out=opted_out)
        return Response("<Response/>", media_type="text/xml")

    @router.post(STATUS_PATH, status_code=204)
    async def status(request: Request) -> None:
        """Takes the delivery status of a text from Twilio, whose signature guards it. Only with `[sms]`."""
        form = await signed_form(request, STATUS_PATH)
        error = form.get("ErrorCode", "")
        code = int(error) if error.isdecimal() and len(error) < 9 else None
        await sender.note_status(request.query_params.get("text", ""), form.get("MessageStatus", ""), code)

    return router
