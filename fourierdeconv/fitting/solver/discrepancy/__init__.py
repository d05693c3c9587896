"""Model discrepancy: a likelihood that allows for wrong band shapes, and priors that tie bands together."""
