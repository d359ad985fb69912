"""The test report: one self-contained page, from a recording or from a run in the history."""
