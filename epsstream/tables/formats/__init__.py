"""One reader for each file format. Each is a Source."""
