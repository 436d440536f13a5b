"""From SUMO's files to a scenario."""
