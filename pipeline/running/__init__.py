"""One replicate, and the executors that run many."""
