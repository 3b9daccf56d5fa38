import os

import pytest
from hypothesis import HealthCheck, settings

import gapsql

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **quiet)
settings.register_profile("thorough", max_examples=1500, **quiet)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def con():
    with gapsql.connect() as connection:
        yield connection
