import gc
import os
from pathlib import Path

# Test workers already fill the cores; BLAS threads on top of them only contend.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

# With every library loaded, collecting at the usual rate takes a fifth of the time of some tests.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real captures, which is not part of this repository."""
    folder = Path(os.environ.get("CALTWIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real captures are absent; set CALTWIN_DATA to their folder")
    return folder
