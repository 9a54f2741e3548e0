"""From a source to its hierarchy."""
