"""The default controller, and the ring that is `no-white`."""
