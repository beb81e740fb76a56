"""The one description of an archive's variables: their names, bounds, scales and text."""
