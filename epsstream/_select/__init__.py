"""Whole tables, with groups and repeats. `select` and `epsstream filter` share this code."""
