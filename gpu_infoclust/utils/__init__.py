"""What every other package may use: errors, compilation, threads and safe writing."""
