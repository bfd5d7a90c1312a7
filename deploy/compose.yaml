# MOTEFIELD_NODES=20 docker compose up
#
# MOTEFIELD_ARGS holds the arguments of `motefield run`. `./run` does the same as `up`, cleans up,
# and exits with the run's status. See docs/containers.md.

x-confined: &confined
  image: ${MOTEFIELD_IMAGE:-motefield}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Docker answers for the containers' names, and would pass any other question on to the outside.
  dns: [127.0.0.1]
  environment:
    MOTEFIELD_ORCHESTRATOR: orchestrator-in-field
  logging:
    driver: json-file
    options: {max-size: 16m}

# A container is healthy once it has joined the run. The run itself notices one that hangs.
x-health: &health
  test: [CMD-SHELL, "test -e /dev/shm/motefield-*"]
  interval: 5s
  start_period: 5m

# These start as root only to become the owner of the folder, who then owns the results.
x-writes-results: &writes-results
  <<: *confined
  user: "0"
  cap_add: [SETUID, SETGID]

services:
  orchestrator:
    <<: *writes-results
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${MOTEFIELD_BASE:-python:3.13-slim-bookworm}
    command: orchestrator --dashboard ${MOTEFIELD_DASHBOARD_PORT:-8400} ${MOTEFIELD_ARGS:-scenario.toml}
    environment:
      MOTEFIELD_NODES:
      MOTEFIELD_BROKER: broker
      MOTEFIELD_MQTT_USER:
      MOTEFIELD_MQTT_PASSWORD:
    dns: ${MOTEFIELD_DNS:-127.0.0.1}
    volumes: ["${MOTEFIELD_DIR:-.}:/work", "secret:/run/motefield"]
    networks:
      field:
        aliases: [orchestrator-in-field]
      outside:
    ports: ["127.0.0.1:${MOTEFIELD_DASHBOARD_PORT:-8400}:${MOTEFIELD_DASHBOARD_PORT:-8400}"]
    stop_grace_period: 1m
    healthcheck: *health

  sink:
    <<: *writes-results
    command: sink
    volumes: ["${MOTEFIELD_DIR:-.}:/work", "secret:/run/motefield:ro"]
    networks: [field, outside]
    healthcheck: *health

  broker:
    <<: *confined
    command: broker
    environment:
      MOTEFIELD_ORCHESTRATOR: orchestrator
    read_only: false
    volumes: ["secret:/run/motefield:ro"]
    networks: [outside]
    ports: ["127.0.0.1:${MOTEFIELD_MQTT_PORT:-1883}:1883"]
    healthcheck: *health

  node:
    <<: *confined
    command: node
    # For the files of `scheme = "program"`, which the orchestrator sends.
    tmpfs: ["/tmp:exec,mode=1777,size=128m"]
    volumes: ["secret:/run/motefield:ro"]
    networks: [field]
    deploy:
      replicas: ${MOTEFIELD_NODES:-300}
    healthcheck:
      <<: *health
      # One check a second, over all the nodes, since each is work for Docker.
      interval: ${MOTEFIELD_NODES:-300}s

networks:
  field:
    internal: true
  outside:

volumes:
  secret:
