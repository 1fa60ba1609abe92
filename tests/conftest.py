import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As in the workflow. Test workers would otherwise fight over the cores."""
    with threadpool_limits(1):
        yield


def pytest_collection_modifyitems(items):
    """The longest file starts first, or one worker would be left to finish it alone."""
    items.sort(key=lambda item: item.path.name != "test_reruns.py")
