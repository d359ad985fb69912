"""The bench's campaigns. Each runs the real service in real time on emulated chips."""
