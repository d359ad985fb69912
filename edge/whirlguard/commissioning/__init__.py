"""Getting a new rig ready: its file, a check of its wiring, and a look at its raw signals."""
