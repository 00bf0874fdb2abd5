"""What a particle of any energy ends as: the Standard Model's shower, joined to PYTHIA."""
