"""Which ageing classes a lifetime law belongs to."""
