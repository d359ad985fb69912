"""The telemetry's targets, on loopback: `python -m benchmarks.telemetry`."""
