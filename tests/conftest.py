import gc
import json
import os
import shutil
import signal

import pytest
import servers
from hypothesis import HealthCheck, Phase, settings

import gapsql

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure can take minutes. HYPOTHESIS_PROFILE=thorough does it.
settings.register_profile("quick", derandomize=True, max_examples=60, phases=[Phase.explicit, Phase.generate], **quiet)
settings.register_profile("thorough", max_examples=1500, **quiet)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

gc.set_threshold(100_000)  # the twins make millions of short-lived tuples
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or each process that a test starts has threads that spin
os.environ["no_proxy"] = "*"  # the tests' servers are on this machine
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # or a client without credentials would ask a cloud for them

# A shell starts background jobs with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def con():
    with gapsql.connect() as connection:
        yield connection


@pytest.fixture
def web():
    """A `servers.WebServer`."""
    with servers.web_server() as server:
        yield server


@pytest.fixture(scope="session")
def nasty(tmp_path_factory):
    """A corpus whose names and copies hold everything that a format could trip on."""
    folder = tmp_path_factory.mktemp("nasty")
    copy = "=<script>document.title=\"x\"</script>\t'a';b%,\n\x1b[31mé"
    rows = [{"name": name, "text": f"{copy}|{copy}{copy}"} for name in (copy, "#two words")]
    (folder / "rows.jsonl").write_text("\n".join(map(json.dumps, rows)))
    gapsql.load(folder / "c.duckdb", folder / "rows.jsonl")
    return folder / "c.duckdb", copy


@pytest.fixture
def tool():
    """The path of another program. CI installs them all, so there a missing one is a failure."""

    def tool(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return tool
