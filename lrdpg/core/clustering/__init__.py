"""The clusters of the method `auto`. docs/reference/method.md states the algorithm."""
