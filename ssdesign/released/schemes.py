"""The released plumbing of censoring schemes, inspections and events."""
