"""The environment's variables that are no field of `Secrets`."""

from typing import NamedTuple


class Variable(NamedTuple):
    description: str
    is_secret: bool = False
    """It can be in the file of secrets too."""


VARIABLES = {
    "ROTORCALL_DATABASE_URL": Variable("In place of `storage.database_url`, for a URL with a password.", True),
    "ROTORCALL_MAIL_REFRESH_TOKEN_NAME": Variable(
        "The refresh token of the feed or outcome with that name, for OAuth's `refresh_token` grant.", True
    ),
    "ROTORCALL_CACHE_DIR": Variable(
        "Where models, the voice's fixed sentences, the private Asterisk and drills are kept. By default `rotorcall` "
        "in `XDG_CACHE_HOME` or `~/.cache`."
    ),
    "ROTORCALL_DEBIAN_MIRROR": Variable(
        "Where the private Asterisk is fetched from. By default, the machine's own apt mirror."
    ),
    "ROTORCALL_VOSK_URL": Variable("A mirror of Vosk's list of models."),
    "HF_ENDPOINT": Variable("A mirror of Hugging Face, for the other models."),
    "FORWARDED_ALLOW_IPS": Variable(
        "The proxies whose `X-Forwarded-For` is believed, by default 127.0.0.1. Behind any other, every desk counts as "
        "the proxy's address."
    ),
    "SSL_CERT_FILE": Variable(
        "A PEM file of the authorities to trust, in place of the machine's own file. Set it for both `serve` and "
        "`doctor`. An issuing authority is trusted without its root. Twilio's SDK does not use the machine's store."
    ),
    "SSL_CERT_DIR": Variable("A hashed folder of them, in place of the machine's own folder."),
}
