"""A search's journal: a CSV file with a row for every finished evaluation.

A row is written before its result goes to the archive, and the search's record has a *bookmark*
that counts the rows that it holds. So whatever a checkpoint lacks is in the rows after its
bookmark. `replay.py` takes those in. Rows are added only to a file of the form in `form.py`.
"""
