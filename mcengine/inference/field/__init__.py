"""The trend test on field data: late entry, inspections, groups and repairable systems."""
