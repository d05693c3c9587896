"""The panels for trends, components, amounts and correlation maps."""
