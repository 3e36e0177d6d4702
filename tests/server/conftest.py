"""The deployments have fixed names, and the test run has one server."""

import os
from pathlib import Path

import httpx
import pytest
from filelock import FileLock


@pytest.fixture
def sole_deployer(prefect_api):
    """Let one test at a time make the deployments `daily` and `backfill`, and delete them after it."""
    with FileLock(Path(os.environ["PREFECT_HOME"]) / "deployments.lock"):
        yield
        for name in ("daily", "backfill"):
            found = httpx.get(f"{prefect_api}/deployments/name/{name}/{name}", timeout=60)
            if found.is_success:
                httpx.delete(f"{prefect_api}/deployments/{found.json()['id']}", timeout=60).raise_for_status()
