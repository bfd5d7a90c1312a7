"""Creates the run's Secret with random content, unless it exists. It runs in a pod."""

import json
import os
import secrets
import ssl
import sys
from http import HTTPStatus
from http.client import HTTPSConnection
from pathlib import Path

ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")


def main() -> None:
    secret = {
        "metadata": {"name": "motefield"},
        "immutable": True,
        "stringData": {"secret": secrets.token_hex(32)},
    }
    api = HTTPSConnection(
        os.environ["KUBERNETES_SERVICE_HOST"],
        int(os.environ["KUBERNETES_SERVICE_PORT"]),
        timeout=30,
        context=ssl.create_default_context(cafile=ACCOUNT / "ca.crt"),
    )
    namespace, token = ((ACCOUNT / name).read_text() for name in ("namespace", "token"))
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    api.request("POST", f"/api/v1/namespaces/{namespace}/secrets", json.dumps(secret), headers)
    answer = api.getresponse()
    if answer.status not in (HTTPStatus.CREATED, HTTPStatus.CONFLICT):
        sys.exit(f"Kubernetes did not create the Secret: {answer.read().decode()}")


if __name__ == "__main__":
    main()
