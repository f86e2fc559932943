"""Marked text, which the fields codec and splices fill in."""

from wire import require


def fill(value, marker, meaning):
    """The value with each mark `k` but mark 0 replaced by `meaning(k)`."""
    filled, *rests = value.split(marker)
    for rest in rests:
        require(rest and rest[0] >= 64, "a mark has its number")
        k = rest[0] - 64
        filled += (meaning(k) if k else marker) + rest[1:]
    return filled
