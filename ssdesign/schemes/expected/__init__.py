"""What a test is expected to show: the integrals and sums from which the schemes make their rows."""
