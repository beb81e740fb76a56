"""Turns bytes into lines, rows, fields and numbers."""
