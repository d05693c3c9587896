"""A likelihood that doubts the bands' shapes and the background, and priors that tie bands together."""
