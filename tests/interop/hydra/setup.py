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


def create_client(name: str, token_format: str) -> None:
    client: dict[str, object] = {
        "client_id": name,
        "client_secret": "secret",
        "access_token_strategy": token_format,
        "grant_types": ["client_credentials", "authorization_code", "refresh_token", "implicit"],
        "response_types": ["code", "id_token"],
        "redirect_uris": [f"{PUBLIC}/callback"],
        "audience": ["invoices", "customers"],
        "scope": "openid profile offline_access invoice.read invoice.pay manage customer.read transaction:123",
    }
    headers: dict[str, str] = {"content-type": "application/json"}
    request = urllib.request.Request(f"{ADMIN}/admin/clients", json.dumps(client).encode(), headers)
    DIRECT.open(request, timeout=PATIENCE).close()


wait_for(f"{PUBLIC}/health/ready")
wait_for(f"{ADMIN}/admin/clients")
# The first request for the key set makes two 4096-bit RSA keys, which would hold up a test. Hydra
# drops any reply that takes over 10 s, but it keeps the keys, so this request is safe to repeat.
wait_for(f"{PUBLIC}/.well-known/jwks.json")
create_client("jwt", "jwt")
create_client("opaque", "opaque")
# A login client with the API's name, whose ID tokens have the API as their audience.
create_client("invoices", "jwt")
create_client("ready", "opaque")
