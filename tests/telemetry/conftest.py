from tests.support.mqtt import brisk, mosquitto, plant

__all__ = ["brisk", "mosquitto", "plant"]
