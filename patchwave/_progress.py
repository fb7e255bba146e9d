"""What long work calls to say how far it has come."""

from collections.abc import Callable

# Given the amount done and the total. What it returns is ignored.
Progress = Callable[[int, int], object]
