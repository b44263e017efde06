from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of public test data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public test data is not in ../shared/data")
    return SHARED
