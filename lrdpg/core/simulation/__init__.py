"""Random graphs with a known truth."""
