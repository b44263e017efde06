"""The method `lrdpg`: the paper's Algorithm 1."""
