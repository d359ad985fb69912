"""What happened on a rig: windows, events and cycles in SQLite, and raw signals around trips."""

from whirlguard.history.black_box import BlackBox
from whirlguard.history.reader import HistoryReader
from whirlguard.history.schema import history_path
from whirlguard.history.writer import HistoryWriter

__all__ = ["BlackBox", "HistoryReader", "HistoryWriter", "history_path"]
