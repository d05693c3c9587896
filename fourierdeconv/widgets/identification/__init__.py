"""The panel that names a sample."""
