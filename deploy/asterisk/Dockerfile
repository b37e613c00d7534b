# Debian's stable releases have no Asterisk.
FROM debian:sid-slim
# The build fails if sid has moved to a version whose media socket lacks JSON control messages.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends asterisk ca-certificates \
    && rm -rf /var/lib/apt/lists/* /etc/asterisk/* \
    && asterisk -V | grep -E '^Asterisk (22\.([89]|[1-9][0-9])|23\.([2-9]|[1-9][0-9])|2[4-9])\.'
# The gateway's user, so that the files that `rotorcall init` wrote stay private.
RUN groupadd --gid 10001 rotorcall \
    && useradd --uid 10001 --gid 10001 --home-dir /var/lib/asterisk --shell /usr/sbin/nologin rotorcall \
    && chown -R 10001:10001 /var/lib/asterisk \
    && install -d -o 10001 -g 10001 -m 700 /run/asterisk \
    && install -d /usr/local/lib/rotorcall
COPY --chmod=755 deploy/asterisk/start.sh deploy/asterisk/healthy.sh /usr/local/lib/rotorcall/
WORKDIR /var/lib/asterisk
USER 10001:10001
CMD ["sh", "/usr/local/lib/rotorcall/start.sh"]
