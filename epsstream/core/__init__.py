"""The compiled archive. Private: docs/architecture.md describes its parts."""
