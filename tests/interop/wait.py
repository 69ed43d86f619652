"""wait.py URL PID: waits until URL answers 200. Fails as soon as the process PID has ended."""

import http.client
import os
import sys
import time
import urllib.request

# A first start downloads and compiles the server, perhaps on a busy machine.
PATIENCE: int = 45 * 60
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def answers(url: str) -> bool:
    try:
        DIRECT.open(url, timeout=60).close()
    except (OSError, http.client.HTTPException):
        return False
    return True


def is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


url: str = sys.argv[1]
pid: int = int(sys.argv[2])
deadline: float = time.monotonic() + PATIENCE
while not answers(url):
    if not is_running(pid):
        sys.exit(f"the server for {url} has ended")
    if time.monotonic() > deadline:
        sys.exit(f"{url} did not answer in {PATIENCE} s")
    time.sleep(0.25)
