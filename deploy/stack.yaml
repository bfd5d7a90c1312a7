# Several hosts, with Swarm. The steps are in docs/clusters.md.
version: "3.8"

x-confined: &confined
  image: ${MOTEFIELD_IMAGE:-motefield}
  read_only: true
  cap_drop: [ALL]
  # Docker answers for the containers' names, and would pass any other question on to the outside.
  dns: [127.0.0.1]
  networks: [field]
  secrets: [motefield]
  environment:
    MOTEFIELD_SECRET_FILE: /run/secrets/motefield
    MOTEFIELD_BROKER: broker
    MOTEFIELD_NODES: ${MOTEFIELD_NODES:-300}
    # The container's name on its host, for `docker kill`.
    MOTEFIELD_NAME: "{{.Task.Name}}"

x-deploy: &deploy
  # Names resolve to the containers themselves, so the kernel needs no IPVS.
  endpoint_mode: dnsrr
  # However often it is killed. A container exits with 0 when the run is over.
  restart_policy:
    condition: on-failure
    delay: 1s

# These share the run folder, and so a host. They start as root only to become the folder's owner.
x-writes-results: &writes-results
  <<: *confined
  user: "0"
  cap_add: [SETUID, SETGID]
  volumes: ["${MOTEFIELD_DIR:?Set MOTEFIELD_DIR to the absolute path of a folder}:/work"]
  deploy:
    <<: *deploy
    restart_policy:
      condition: none
    placement: &on-the-results-host
      constraints: [node.labels.motefield == results]

services:
  orchestrator:
    <<: *writes-results
    command: orchestrator ${MOTEFIELD_ARGS:-scenario.toml}
    stop_grace_period: 1m
    # Its name resolves once it listens. The others have no check: Swarm shows a task as starting,
    # and hides its name, until one passes, and hundreds of frequent checks would load the hosts.
    healthcheck:
      test: [CMD, test, -e, /dev/shm/motefield-orchestrator]
      interval: 3s
      start_period: 5m
      retries: 100

  sink:
    <<: *writes-results
    command: sink
    deploy:
      <<: *deploy
      placement: *on-the-results-host

  # Swarm cannot keep a published port to the loopback, so none is published.
  broker:
    <<: *confined
    command: broker
    read_only: false
    # Beside the sink, so that the loss of any other host costs only nodes.
    deploy:
      <<: *deploy
      placement: *on-the-results-host

  node:
    <<: *confined
    command: node
    # For the files of `scheme = "program"`. Nothing can be run from a tmpfs of Swarm's.
    volumes: [/tmp]
    deploy:
      <<: *deploy
      replicas: ${MOTEFIELD_NODES:-300}

networks:
  field:
    driver: overlay
    internal: true
    attachable: true
    ipam:
      config:
        # The default holds only 253 addresses.
        - subnet: ${MOTEFIELD_SUBNET:-10.213.0.0/16}

secrets:
  motefield:
    external: true
    name: ${MOTEFIELD_SECRET_NAME:-motefield}
