"""The engineer's tools that need no running rig: estimate, impact, waterfall and report."""
