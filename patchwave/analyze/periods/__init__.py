"""Periodograms, dominant cycles and their significance."""
