"""What to order: the policies, their replay on the history, and the budget."""
