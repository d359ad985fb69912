"""Plots, for the report and for the commands' --plot. Importing any of them loads matplotlib."""
