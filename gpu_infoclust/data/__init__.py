"""From a file or a container to one prepared table."""
