"""Naming a substance by matching its bands against libraries."""
