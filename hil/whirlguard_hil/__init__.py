"""Simulated rigs, emulated chips, the bench and the demo."""
