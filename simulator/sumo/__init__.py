"""Eclipse SUMO as the plant, and its own actuated controller as a check on ours."""
