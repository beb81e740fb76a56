"""What several layers need of the outside: files, the terminal, optional imports and text."""
