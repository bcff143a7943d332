"""The Fisher information of a plan, and the routes to it."""
