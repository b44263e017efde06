"""Clusters from a graph and its nodes' features together. `joint.join` is the way in."""
