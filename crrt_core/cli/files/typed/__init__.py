"""Formats whose columns have types of their own, each read by its library."""
