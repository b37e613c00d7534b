# See docs/install/index.md.
#   The demo:  docker compose --profile demo up demo
#   A center:  docker compose up -d      with its files, secrets included, in ./site
#
# There is no env_file and no required variable: Compose would demand them for the demo as well.
name: rotorcall

x-confined: &confined
  user: "10001:10001"
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  read_only: true
  init: true
  logging:
    driver: local # rotates, so that logs cannot fill the disk

services:
  gateway:
    <<: *confined
    build:
      context: .
      dockerfile: deploy/gateway/Dockerfile
      target: gateway
    command: [serve]
    # It reaches ARI on the machine's loopback, and listens there for the TLS proxy.
    network_mode: host
    volumes:
      - ./site:/etc/rotorcall:ro
      - data:/var/lib/rotorcall
      - models:/var/cache/rotorcall
      - postgres-socket:/run/postgresql
    tmpfs: ["/tmp:mode=1777"]
    # These stop after the gateway has drained. It does not wait for a healthy Asterisk, since it can text without one.
    depends_on:
      asterisk:
        condition: service_started
      postgres:
        condition: service_healthy
        required: false
    healthcheck:
      test: [CMD, python, /usr/local/lib/rotorcall/ready.py]
      interval: 15s
      timeout: 10s
      start_period: 2m
    restart: unless-stopped
    # Longer than operations.drain_seconds.
    stop_grace_period: 210s

  asterisk:
    <<: *confined
    build:
      context: .
      dockerfile: deploy/asterisk/Dockerfile
    # SIP carries addresses in its messages and RTP takes a port for each call, so Docker's NAT is kept out of the way.
    # ARI stays on loopback, where http.conf puts it.
    network_mode: host
    volumes:
      - ./site/asterisk:/etc/asterisk:ro
      - asterisk:/var/lib/asterisk
    tmpfs: ["/tmp:mode=1777", "/run/asterisk:uid=10001,gid=10001,mode=0700"]
    healthcheck:
      test: [CMD, sh, /usr/local/lib/rotorcall/healthy.sh]
      interval: 15s
      timeout: 10s
      start_period: 30s
    restart: unless-stopped
    stop_grace_period: 210s

  postgres:
    <<: *confined
    profiles: [postgres]
    build:
      context: .
      dockerfile: deploy/postgres/Dockerfile
    # The only way in is the socket, where the kernel vouches for the user. So there is no password to keep.
    network_mode: none
    volumes:
      - postgres:/var/lib/postgresql
      - postgres-socket:/run/postgresql
    tmpfs: ["/tmp:mode=1777"]
    shm_size: 256mb
    healthcheck:
      test: [CMD, psql, --no-psqlrc, --quiet, --command, SELECT 1]
      interval: 5s
      timeout: 5s
      start_period: 1m
    restart: unless-stopped
    stop_grace_period: 60s

  # It has its own Asterisk inside, and shares nothing with a center's services.
  demo:
    <<: *confined
    profiles: [demo]
    build:
      context: .
      dockerfile: deploy/gateway/Dockerfile
      target: demo
    ports: ["127.0.0.1:8610:8611"]
    volumes:
      - demo:/var/cache/rotorcall
    tmpfs: ["/tmp:mode=1777"]
    healthcheck:
      test: [CMD, python, /usr/local/lib/rotorcall/ready.py, "http://127.0.0.1:8611"]
      interval: 15s
      timeout: 10s
      start_period: 30m # the first start downloads the models

volumes:
  data:
  models:
  asterisk:
  postgres:
  postgres-socket:
  demo:
