"""Saved archives. docs/checkpoint-format.md describes the file."""
