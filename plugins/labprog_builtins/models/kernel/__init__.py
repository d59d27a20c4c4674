"""The cell model of Ley and Orchard (2018)."""
