"""MATLAB's .mat files: their variables, and the spectra among those."""
