"""Rows of cells from text, worksheets and Parquet, and how to tell what they hold."""
