"""The store of the members, and the indexes that answer the rule's questions about them."""
