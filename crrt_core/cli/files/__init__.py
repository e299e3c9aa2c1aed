"""From a file that someone saved to a data frame."""
