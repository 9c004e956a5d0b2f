"""Monte Carlo campaigns: running blocks on many workers, scoring them, and summing them up."""
