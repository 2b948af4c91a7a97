"""Numerical checks of which ageing classes, such as IFR or NBUE, a lifetime distribution belongs to."""
