import os
from pathlib import Path

import pytest
from hypothesis import settings

import dsgepy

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


@pytest.fixture(scope="session")
def m1002():
    return dsgepy.load_model("m1002")


@pytest.fixture(scope="session")
def us_data(m1002):
    return dsgepy.load_data(m1002)


@pytest.fixture(scope="session")
def an_schorfheide():
    return dsgepy.load_model("an_schorfheide")
