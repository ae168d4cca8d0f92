"""Stored tables in other forms: CSV, Parquet, xlsx and WQX."""
