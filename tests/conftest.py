"""Fixtures and guards for every test."""

import socket

import pytest
from hypothesis import HealthCheck, settings

from tests.support.paths import SHARED

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real HARPS products, which is not part of the project."""
    if not (SHARED / "harps").is_dir():
        pytest.skip("the real HARPS products (../shared) are absent")
    return SHARED


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail any test that looks up a host other than this machine."""
    resolve = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        if host not in ("127.0.0.1", "localhost", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
