"""The released plumbing of criteria, variables and designs."""
