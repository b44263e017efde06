"""The method `auto`, and the estimate of k."""
