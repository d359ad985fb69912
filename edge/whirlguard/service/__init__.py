"""The live service: the guard's process, its companion, and the socket that controls them."""
