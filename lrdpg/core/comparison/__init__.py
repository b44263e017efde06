"""Tests of whether graphs on the same nodes differ, and where."""
