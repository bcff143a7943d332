"""The released plumbing of data, fits and posteriors."""
