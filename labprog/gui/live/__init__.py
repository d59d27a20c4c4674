"""The window's side of the live bench. The work is done by `labprog.bench`, in other processes.

`station.Station` (`workspace.station`) owns the bench, and polls a `session.LiveSession` for each channel. No dialog
here that can stay open for long is modal, so that Stop all is always within reach.
"""
