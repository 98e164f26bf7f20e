"""From bounds to sets, refinement and the optimum."""
