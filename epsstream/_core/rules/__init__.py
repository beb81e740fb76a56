"""The rules that decide who becomes a member: the paper's, and the one with a budget."""
