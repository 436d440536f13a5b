"""The study's measures, worked out from a run's folder alone."""
