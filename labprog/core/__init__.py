"""Data types and the plugin contracts. Units are SI, SOC is 0..1 and positive current discharges."""
