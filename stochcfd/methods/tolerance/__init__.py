"""What the methods that stop at a tolerance share: the target, the budgets, and refining."""
