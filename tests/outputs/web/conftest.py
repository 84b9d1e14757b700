import pytest

from support.web import Site


@pytest.fixture
def site(services, free_port):
    served = Site(free_port)
    served.running = services.start(served.service())
    return served
