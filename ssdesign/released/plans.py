"""The released plumbing of profiles and plans."""
