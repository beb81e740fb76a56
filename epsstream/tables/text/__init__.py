"""From bytes to lines, rows, fields and numbers."""
