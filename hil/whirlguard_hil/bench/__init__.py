"""The bench: plays a recording to the real service, and watches its relay from outside."""
