"""From samples and tach edges to speed, shaft angle and one orbit a window."""
