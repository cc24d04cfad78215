import pytest
from hypothesis import HealthCheck, settings

from nbemcc.base import clock

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def fits_finish_on_any_machine(monkeypatch):
    """A short time limit in a test cuts the proof, and never the first fit. Tests of that set their own clock."""
    monkeypatch.setattr(clock, "LEAST_WORK", 600.0)
