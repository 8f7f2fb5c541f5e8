"""The papers' printed figures (a CSV for each paper), their notes (a YAML file each), and comparing with them."""
