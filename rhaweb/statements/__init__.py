"""Cited levels, and the import of an archive of them."""
