"""From priors and records to a Posterior."""
