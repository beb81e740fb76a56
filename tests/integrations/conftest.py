import pytest


@pytest.fixture(params=[{"eps": 0.1}, {"rel_eps": 0.2, "max_size": 8}], ids=["paper", "budget"])
def options(request):
    return request.param
