"""The released plumbing of laws, links, lifetimes and beliefs."""
