"""Which rows are wanted, and which column plays which role."""
