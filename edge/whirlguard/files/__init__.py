"""Reads recordings and tables, in the forms in which people and instruments save them."""

from whirlguard.files.channels import Channels, open_channels
from whirlguard.files.columns import Column
from whirlguard.files.options import ReadOptions
from whirlguard.files.recording import Recording, open_recording
from whirlguard.files.speed_table import ProbeResponse, SpeedTable, read_speed_table

__all__ = [
    "Channels",
    "Column",
    "ProbeResponse",
    "ReadOptions",
    "Recording",
    "SpeedTable",
    "open_channels",
    "open_recording",
    "read_speed_table",
]
