"""Compare two graphs, or groups of graphs. Python callers and the workflow both come here."""
