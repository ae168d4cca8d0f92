import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import aliquot  # noqa: F401  (sets the telemetry switches before any test imports Prefect)

SHARED = Path(__file__).resolve().parents[2] / "shared"

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one process. So do all that share servers, and they start first, being the longest."""
    with_servers = {item.path for item in items if "prefect_server" in item.fixturenames}
    items.sort(key=lambda item: item.path not in with_servers)
    for item in items:
        group = "servers" if item.path in with_servers else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def shared():
    """The folder of public data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public data folder ../shared is absent")
    return SHARED
