#!/bin/sh
# Asterisk, on the files that `rotorcall init` wrote.
set -eu

# Asterisk would start without a file that it cannot read, and then have no trunk.
for file in /etc/asterisk /etc/asterisk/*.conf; do
    if [ -e "$file" ] && [ ! -r "$file" ]; then
        echo "asterisk: user $(id -u) cannot read site${file#/etc}. Run: sudo chown -R $(id -u):$(id -g) site" >&2
        exit 2
    fi
done
# Compose starts this service beside the demo too. Exiting would restart it without end.
if [ ! -e /etc/asterisk/modules.conf ]; then
    echo "asterisk: there is no site/asterisk/modules.conf, so Asterisk is NOT running. See docs/install/index.md." >&2
    exec sleep infinity
fi

asterisk -f -n &
asterisk=$!
# SIGTERM would cut off the calls. Docker sends it to every container at once when the machine shuts down.
trap 'asterisk -rx "core stop when convenient" || kill "$asterisk" || true' TERM INT
# A signal ends the first wait early.
wait "$asterisk" || wait "$asterisk"
