"""Sources: entropy functions on named variables."""
