"""A simulated cell behind SCPI on a loopback socket."""
