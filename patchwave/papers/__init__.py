"""Published claims, and the experiments that hold patchwave to them."""

from patchwave.papers.running import PAPERS, Reproduction, reproduce

__all__ = ["PAPERS", "Reproduction", "reproduce"]
