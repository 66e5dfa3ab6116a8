"""From what experts say to priors and utilities."""
