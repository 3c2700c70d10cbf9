import pytest


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    return request.param
