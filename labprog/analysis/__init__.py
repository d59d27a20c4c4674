"""From samples to results: discharges, the tracker, fitting, life and comparison."""
