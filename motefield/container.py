"""The entry point of the image: `node`, `sink`, `broker`, or `orchestrator` with `run`'s options.

Each role imports only what it needs, as hundreds of nodes start at once.
"""

import contextlib
import importlib
import os
import signal
import sys

from motefield.orchestrator.common.errors import BadInput, RunFailed

ROLES = ("node", "sink", "broker", "orchestrator")
# Compose may still be starting replicas, which would otherwise wait minutes for an orchestrator.
DISMISS_FOR_S = 15.0
WHERE_FROM = (
    "In a container, the arguments are those in MOTEFIELD_ARGS. The only files in reach are those "
    "in /work: MOTEFIELD_DIR (by default deploy/), or the inputs in kustomization.yaml."
)


def main() -> None:
    role, *arguments = sys.argv[1:] or [""]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # or PID 1 ignores it
    try:
        _become_owner()
        _play(role, arguments)
    except (BadInput, RunFailed) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
    except KeyboardInterrupt:
        sys.exit(130)


def _become_owner() -> None:
    """Started as root, take on the owner of the working directory, so that results are theirs."""
    folder = os.stat(os.getcwd())
    if os.getuid() == 0 and folder.st_uid != 0:
        os.setgroups([])
        os.setgid(folder.st_gid)
        os.setuid(folder.st_uid)


def _play(role: str, arguments: list[str]) -> None:
    if role == "node":
        _load_asyncio_without_tls()
    if role in ("node", "sink"):
        from motefield.orchestrator.engines.containers.supervisor import supervise

        supervise(role)
    elif role == "broker":
        from motefield.orchestrator.engines.containers.broker_container import serve_broker

        serve_broker()
    elif role == "conduct":
        from motefield.orchestrator.runner.orchestrator_container import orchestrate

        orchestrate(os.environ["MOTEFIELD_OPTIONS"])
    elif role == "orchestrator":
        _orchestrate(arguments)
    else:
        raise BadInput(f"Give this container one of these commands: {', '.join(ROLES)}.")


def _load_asyncio_without_tls() -> None:
    """No node uses TLS, and OpenSSL costs each container a megabyte."""
    if "ssl" not in sys.modules:
        sys.modules["ssl"] = None  # type: ignore[assignment]
        importlib.import_module("asyncio")
        del sys.modules["ssl"]


def _orchestrate(arguments: list[str]) -> None:
    from motefield import cli
    from motefield.orchestrator.engines.containers.readiness import marked_ready
    from motefield.orchestrator.engines.containers.registration_client import orchestrator_address
    from motefield.orchestrator.engines.containers.registration_server import RegistrationServer
    from motefield.orchestrator.engines.containers.secret import make_secret

    registration = RegistrationServer(make_secret(), os.environ.get("MOTEFIELD_LISTEN", "0.0.0.0"))
    if nodes := os.environ.get("MOTEFIELD_NODES"):
        arguments = ["--set", f"field.nodes={nodes}", *arguments]
    with registration.open(orchestrator_address()[1]), marked_ready("orchestrator"):
        try:
            cli.main(["run", "--engine", "docker", *arguments], registration)
        except SystemExit as end:
            if end.code == cli.EXIT_BAD_INPUT:
                print(WHERE_FROM, file=sys.stderr)
            with contextlib.suppress(SystemExit, KeyboardInterrupt):
                registration.dismiss_all(0.0 if end.code in (130, 143) else DISMISS_FOR_S)
            raise


if __name__ == "__main__":
    main()
