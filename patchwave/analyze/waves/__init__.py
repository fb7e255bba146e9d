"""Phases, their singularities, and travelling waves."""
