import pytest

from support.fieldbus import Services
from support.web import Site


@pytest.fixture
def services():
    loop = Services()
    yield loop
    loop.close()


@pytest.fixture
def site(services, free_port):
    served = Site(free_port)
    served.running = services.start(served.service())
    return served
