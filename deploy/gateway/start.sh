#!/bin/sh
# The `rotorcall` command, run in the site's folder.
set -eu

if [ "$*" = serve ]; then
    if [ ! -x "$PWD" ] || { [ -e rotorcall.toml ] && [ ! -r rotorcall.toml ]; }; then
        echo "rotorcall: user $(id -u) cannot read ./site. Run: sudo chown -R $(id -u):$(id -g) site" >&2
        exit 2
    fi
    # Compose starts this service beside the demo too. Exiting would restart it without end.
    if [ ! -e rotorcall.toml ]; then
        echo "rotorcall: there is no site/rotorcall.toml, so the gateway is NOT running. See docs/install/index.md." >&2
        exec sleep infinity
    fi
fi
exec rotorcall "$@"
