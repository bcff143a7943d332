"""Information, criteria, what may vary, and the search for the best plan."""
