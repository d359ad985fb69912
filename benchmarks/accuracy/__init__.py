"""The fit's accuracy, on simulated sweeps and on measured run-ups."""
