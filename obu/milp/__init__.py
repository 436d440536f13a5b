"""One CAV's trajectory problem, and its solution with HiGHS."""
