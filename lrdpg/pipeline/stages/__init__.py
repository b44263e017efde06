"""One thin module per stage: load, call the mathematics, store."""
