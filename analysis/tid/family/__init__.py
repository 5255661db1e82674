"""Similarity families: what other part types of a process say about one, and which do not belong."""
