"""The text of users: its encoding, the fields of a row, what a cell means, and how to show it."""
