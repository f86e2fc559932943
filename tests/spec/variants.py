"""Keeps track of which side of each choice in the format the files that were read have taken."""

TAKEN = set()


def variant(name, holds):
    """Returns `holds`. In fixtures/v2 it must be true in one case, and false in another."""
    TAKEN.add((name, bool(holds)))
    return holds
