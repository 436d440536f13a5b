"""The I/O under the nodes: addresses, keys, sockets and the daemon loop."""
