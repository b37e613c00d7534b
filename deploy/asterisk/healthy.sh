#!/bin/sh
# The health check. Asterisk stays up when a port is taken or a module is missing, so each part is asked for.
set -eu

expect() {
    asterisk -rx "$1" | grep -q "$2" || { echo "$3"; exit 1; }
}

expect "core show uptime" "System uptime" "Asterisk does not answer"
expect "http show status" "Server Enabled and Bound" "ARI is not listening: see http.conf"
expect "ari show status" "Enabled: Yes" "ARI is off: see ari.conf"
expect "module show like chan_websocket" " Running" "chan_websocket is not loaded: see modules.conf"
expect "pjsip show transports" "Objects found: [1-9]" "SIP is not listening: see pjsip.conf"
