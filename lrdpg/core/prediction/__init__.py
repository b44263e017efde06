"""What a fitted model predicts: links, new nodes and layers."""
