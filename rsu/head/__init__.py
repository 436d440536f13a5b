"""The signal head: the lamps, their timers and the conflict monitor, in a process of their own."""
