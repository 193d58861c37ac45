"""What it takes to run a list of steps: the plan, a step's declaration, and its execution."""
