"""Hirzel, Nisbet & Murdoch (2007) Host-parasitoid spatial dynamics in heterogeneous landscapes."""

from patchwave.papers.hirzel2007 import appendices, design, signatures

CLAIMS = (*signatures.CLAIMS, *design.CLAIMS, *appendices.CLAIMS)
