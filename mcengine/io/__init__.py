"""Reading lifetime files; reading and writing result tables."""
