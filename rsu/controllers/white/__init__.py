"""The default controller, and `no-white`."""
