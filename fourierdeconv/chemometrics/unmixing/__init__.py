"""Resolving mixtures into the spectra and amounts of their components."""
