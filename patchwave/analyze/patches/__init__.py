"""Patches that empty and refill, and islands that cycle."""
