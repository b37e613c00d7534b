# Debian's PostgreSQL and not the official image, because peer authentication needs the gateway's user in /etc/passwd.
FROM debian:trixie-slim
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends postgresql-common \
    && echo 'create_main_cluster = false' >> /etc/postgresql-common/createcluster.conf \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends postgresql-17 \
    && rm -rf /var/lib/apt/lists/*
RUN groupadd --gid 10001 rotorcall \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/postgresql --shell /usr/sbin/nologin rotorcall \
    && install -d -o 10001 -g 10001 -m 700 /var/lib/postgresql /run/postgresql \
    && install -d /usr/local/lib/rotorcall
COPY --chmod=755 deploy/postgres/start.sh /usr/local/lib/rotorcall/
ENV PATH=/usr/lib/postgresql/17/bin:$PATH PGDATA=/var/lib/postgresql/data
USER 10001:10001
# On SIGTERM it would wait for the gateway to disconnect, and refuse new connections meanwhile.
STOPSIGNAL SIGINT
CMD ["sh", "/usr/local/lib/rotorcall/start.sh"]
