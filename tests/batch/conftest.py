import os
from unittest import mock

import pytest


@pytest.fixture(scope="module", params=["warm", pytest.param("cold", marks=pytest.mark.slow)])
def start_method(request):
    """Repeat a test with kernels that start cold, as they do on macOS and Windows."""
    with mock.patch.dict(os.environ, PDBA_COLD_START="1" if request.param == "cold" else ""):
        yield request.param
