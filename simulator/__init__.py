"""The world and the test bench."""
