"""Where the members are kept, and the indexes that answer the rule's questions about them."""
