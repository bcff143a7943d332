"""Fits, intervals and tests."""
