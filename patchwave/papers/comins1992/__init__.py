"""Comins, Hassell & May (1992) The spatial dynamics of host-parasitoid systems."""

from patchwave.papers.comins1992 import crystal, patterns, persistence, waves

CLAIMS = (*patterns.CLAIMS, *waves.CLAIMS, *persistence.CLAIMS, *crystal.CLAIMS)
