#!/bin/sh
# PostgreSQL on a Unix socket only, with the database `rotorcall`.
set -eu

# Made aside and then moved, so that an interrupted first start leaves no half-made cluster.
if [ ! -e "$PGDATA" ]; then
    rm -rf "$PGDATA.new"
    initdb --pgdata "$PGDATA.new" --auth-local peer --auth-host reject --encoding UTF8 --locale C.UTF-8 \
        --data-checksums --no-instructions
    echo 'CREATE DATABASE rotorcall' | postgres --single -D "$PGDATA.new" -c exit_on_error=on postgres >/dev/null
    mv "$PGDATA.new" "$PGDATA"
fi
exec postgres -c listen_addresses=
