"""Who becomes a member: the rule of the paper, and the rule with a budget."""
