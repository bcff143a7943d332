"""What was seen in a test, and its log-likelihood."""
