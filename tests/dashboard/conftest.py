import pytest

from tests.support.mqtt import brisk, plant
from whirlguard.config.mqtt import Mqtt
from whirlguard.dashboard import serve_in_background

__all__ = ["brisk", "plant"]


@pytest.fixture
def address(plant):
    with serve_in_background(Mqtt(port=plant.broker.port)) as address:
        yield address
