"""The world that the nodes act on: vehicles, drivers, lamps and sensors."""
