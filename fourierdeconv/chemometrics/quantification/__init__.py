"""Calibrations on standards, and the amounts in unknown samples."""
