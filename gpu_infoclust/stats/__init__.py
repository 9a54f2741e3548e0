"""What modules mean: the associated traits, their gene sets, and whether they replicate."""
