"""Live instruments: links, control, limits and alarms."""
