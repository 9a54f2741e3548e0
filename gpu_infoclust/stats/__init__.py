"""What modules mean: the traits that they follow, their gene sets, and whether they replicate."""
