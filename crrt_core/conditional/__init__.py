"""Models of X given Z."""
