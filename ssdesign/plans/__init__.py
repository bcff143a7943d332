"""What the test does: the stress profile and the censoring, as expected data and as samples."""
