"""Synchrony of sites: overall, by distance, by lag and by timescale."""
