"""From spectra and bands to answers: conditions, trends, components, amounts and correlation maps."""
