"""Self-contained HTML pages about a plan, a fit or a re-plan."""
