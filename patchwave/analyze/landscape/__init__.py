"""Statistics of categorical maps, by patch and by class."""
