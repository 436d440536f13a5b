"""Who crosses under white, and in what order."""
