"""Which certificate authorities the gateway believes when it connects to another system."""

import ssl
from functools import cache
from pathlib import Path

import certifi


@cache
def tls_context(*, mail: bool = False) -> ssl.SSLContext:
    """The machine's trust store, which SSL_CERT_FILE and SSL_CERT_DIR can name, or certifi's if it has none.

    It takes tens of milliseconds to build, so it is shared: do not change it. Mail has its own, because httpx makes
    the one that it is given ask for HTTP in the handshake, and a mail server may refuse that.
    """
    context, folder = ssl.create_default_context(), ssl.get_default_verify_paths().capath
    # The same on every Python. 3.13 began to refuse certificates that lack optional extensions, as many a private
    # authority's do, and to accept an issuing authority in the store without its root.
    context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    # A folder's certificates, which are named by their hashes, are not counted until one is needed.
    if not context.cert_store_stats()["x509"] and not (folder and any(Path(folder).glob("*.0"))):
        context.load_verify_locations(certifi.where())
    return context
