"""Statistics made from other statistics."""
