"""From a model's equations and the values of its parameters to its first-order solution."""
