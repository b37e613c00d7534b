FROM debian:trixie-slim AS base
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates python3 \
    && rm -rf /var/lib/apt/lists/*


FROM base AS build
RUN apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3-venv
WORKDIR /src
COPY README.md mkdocs.yml pyproject.toml requirements.lock ./
COPY docs docs
COPY gateway gateway
COPY grammars grammars
COPY mappings mappings
COPY policies policies
COPY prompts prompts
RUN python3 -m venv /opt/rotorcall \
    && /opt/rotorcall/bin/pip install --no-cache-dir --constraint requirements.lock '.[vosk]'


FROM base AS gateway
# A new volume takes its owner from the folder that it covers.
RUN groupadd --gid 10001 rotorcall \
    && useradd --uid 10001 --gid 10001 --home-dir /var/cache/rotorcall --shell /usr/sbin/nologin rotorcall \
    && install -d -o 10001 -g 10001 -m 700 /etc/rotorcall /var/lib/rotorcall /var/cache/rotorcall /run/postgresql \
    && install -d /usr/local/lib/rotorcall
COPY --from=build /opt/rotorcall /opt/rotorcall
COPY --chmod=755 deploy/gateway/start.sh deploy/gateway/ready.py /usr/local/lib/rotorcall/
ENV PATH=/opt/rotorcall/bin:$PATH ROTORCALL_CACHE_DIR=/var/cache/rotorcall PYTHONUNBUFFERED=1
WORKDIR /etc/rotorcall
USER 10001:10001
ENTRYPOINT ["sh", "/usr/local/lib/rotorcall/start.sh"]
CMD ["serve"]


FROM gateway AS demo
USER root
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends socat \
    && rm -rf /var/lib/apt/lists/*
COPY --chmod=755 deploy/gateway/demo.sh /usr/local/lib/rotorcall/
USER 10001:10001
ENTRYPOINT ["sh", "/usr/local/lib/rotorcall/demo.sh"]
CMD []
