"""Starting points for the solver, whose optimum is local."""
