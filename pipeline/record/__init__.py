"""Parquet: write it, choose the rows that answer a config, and summarise them."""
