"""State of health and end of life: `monitor` feeds a `tracker` cycle by cycle, and gives the `results`."""
