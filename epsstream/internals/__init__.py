"""What the package's own layers may do with an archive, beyond its public methods.

Each file has the few functions for one kind of caller, and a test says which layer may import
which. All are safe to call from any thread. They are not for users, and may change in any release.
"""
