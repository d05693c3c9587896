"""Fitting a law to values or spectra along a condition."""
