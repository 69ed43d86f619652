"""setup.py PUBLIC_URL ADMIN_URL: waits for Hydra, then gives it its keys and clients."""

import json
import sys
import time
import urllib.request

PUBLIC: str = sys.argv[1]
ADMIN: str = sys.argv[2]
PATIENCE: int = 600
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(url: str) -> None:
    deadline: float = time.monotonic() + PATIENCE
    while True:
        try:
            DIRECT.open(url, timeout=PATIENCE).close()
            return
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def create(path: str, body: dict[str, object]) -> None:
    headers: dict[str, str] = {"content-type": "application/json"}
    request = urllib.request.Request(f"{ADMIN}/admin/{path}", json.dumps(body).encode(), headers)
    DIRECT.open(request, timeout=PATIENCE).close()


def client(name: str, token_format: str) -> dict[str, object]:
    return {
        "client_id": name,
        "client_secret": "secret",
        "access_token_strategy": token_format,
        "grant_types": ["client_credentials", "authorization_code", "refresh_token", "implicit"],
        "response_types": ["code", "id_token"],
        "redirect_uris": [f"{PUBLIC}/callback"],
        "audience": ["invoices", "customers"],
        "scope": "openid profile offline_access invoice.read invoice.pay manage customer.read transaction:123",
    }


wait_for(f"{PUBLIC}/health/ready")
wait_for(f"{ADMIN}/admin/clients")
# Left to itself Hydra makes its RSA keys on first use, which would hold up a test for seconds.
for key_set in ["hydra.openid.id-token", "hydra.jwt.access-token"]:
    create(f"keys/{key_set}", {"alg": "RS256", "use": "sig"})
create("clients", client("jwt", "jwt"))
create("clients", client("opaque", "opaque"))
# A login client with the API's name, whose ID tokens have the API as their audience.
create("clients", client("invoices", "jwt"))
create("clients", client("ready", "opaque"))
