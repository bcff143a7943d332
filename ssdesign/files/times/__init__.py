"""Dates, clock times and durations, as time since the start of a test."""
