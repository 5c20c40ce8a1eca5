import gc
import os
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def pytest_collection_modifyitems(items):
    """The files that run whole studies start first, so that no core is idle at the end."""
    longest = (ROOT / "tests/study/test_workflow.py", ROOT / "tests/released/test_study.py")
    items.sort(key=lambda item: item.path not in longest)
    gc.freeze()  # all is imported by now, and need not be searched for garbage again and again
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared_data():
    """Public data that may not be redistributed, kept beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the public test data in ../shared/data, which is not distributed with firmcap")
    return folder
