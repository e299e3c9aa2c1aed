"""Monte Carlo studies of `crrt_core`: config → plan → replicate → store → summary → report."""
