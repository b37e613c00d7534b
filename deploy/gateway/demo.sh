#!/bin/sh
# A drill listens only on loopback, which a published port cannot reach, so socat relays to it.
# Compose publishes the relay under the drill's own port, and the addresses that the drill prints hold outside.
set -eu

socat TCP-LISTEN:8611,fork,reuseaddr,nodelay TCP:127.0.0.1:8610,nodelay 2>/dev/null &
exec rotorcall demo --port 8610 "$@"
