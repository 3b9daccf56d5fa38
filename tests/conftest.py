import os
import signal

import pytest
from hypothesis import HealthCheck, Phase, settings

import gapsql

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure can take minutes. HYPOTHESIS_PROFILE=thorough does it.
settings.register_profile("quick", derandomize=True, max_examples=60, phases=[Phase.explicit, Phase.generate], **quiet)
settings.register_profile("thorough", max_examples=1500, **quiet)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# A shell starts background jobs with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def con():
    with gapsql.connect() as connection:
        yield connection
