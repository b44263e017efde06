"""The positions of the method `auto`."""
