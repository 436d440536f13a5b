"""Scenarios: what a user asks for, resolved to SI units."""
