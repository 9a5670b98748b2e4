import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def nyfed():
    """The folder of reference results from the New York Fed's Julia packages."""
    root = os.environ.get("DSGEPY_REFERENCE_DIR")
    if not root:
        pytest.skip("DSGEPY_REFERENCE_DIR is not set")
    folder = Path(root) / "nyfed"
    assert folder.is_dir(), f"DSGEPY_REFERENCE_DIR has no folder nyfed: {root}"
    return folder
