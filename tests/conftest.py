import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public corpora and recogniser outputs."""
    if not os.environ.get("ASR_FUSION_DATA"):
        pytest.skip("needs real data: set ASR_FUSION_DATA")
    return Path(os.environ["ASR_FUSION_DATA"])


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps tests out of the user's stage cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_FUSION_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("needs a CUDA device")
