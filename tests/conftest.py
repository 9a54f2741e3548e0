import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from gpu_infoclust.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)  # fmt: skip
settings.register_profile("long", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in getattr(item, "fixturenames", ()) or item.path.parent.name == "cuda":
            item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers, which is not part of the repository."""
    default = Path(__file__).parents[2] / "shared"
    folder = Path(os.environ.get("INFOCLUST_SHARED", default))
    if not (folder / "data").is_dir():
        stop = pytest.fail if os.environ.get("INFOCLUST_REQUIRE_SHARED") else pytest.skip
        stop("the real data is absent: put it in ../shared, or set INFOCLUST_SHARED")
    return folder


@pytest.fixture(scope="session")
def run():
    """Call the command line, and check its exit status."""

    def call(*arguments, status=0, input=None):
        environment = {"INFOCLUST_DEBUG": "1"}
        result = CliRunner(env=environment, catch_exceptions=False).invoke(
            main, [*map(str, arguments)], input
        )
        assert result.exit_code == status, result.output
        return result

    return call
