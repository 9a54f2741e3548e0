"""The methods. Each turns a source into merges, through its oracle."""
