"""From a file of any usual format or dialect to a table."""
