"""The messages, by the link that they travel on. `bus.topics` says who may send each."""
