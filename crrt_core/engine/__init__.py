"""One test from start to finish. It knows its parts only by their protocols."""
