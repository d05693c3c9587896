"""Figures, tables and words for trends, components, amounts and correlation maps."""
