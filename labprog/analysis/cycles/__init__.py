"""The figures of every cycle: `table` measures them, and `columns` and `figures` show them."""
