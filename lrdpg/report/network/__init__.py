"""The picture of the network: its layout, its shapes at one level, and their two renderers."""
