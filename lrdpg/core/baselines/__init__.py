"""The methods that the paper compares, and the direct fits for small graphs."""
