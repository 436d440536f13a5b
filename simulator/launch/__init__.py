"""Runs a scenario: in one process, in lockstep, or on the wall clock."""
