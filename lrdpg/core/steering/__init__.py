"""What the user says of the clusters: known members and limits on size.

Both work on the levels that a method has found, and search for nothing anew. `steer.steered` is the way in.
"""
