"""The words of every code, in one file for each area."""
