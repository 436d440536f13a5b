"""Signal controllers. Each only wishes; `rsu.rules` decides what the lamps may do."""
