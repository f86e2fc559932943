"""The tokens, groups and prefix codes of the phrases codec."""

from typing import NamedTuple

from variants import variant
from wire import Bits, pick, require

BLOCK = 2048
LONGEST_CODE = 11


class Token(NamedTuple):
    text: bytes
    ends: bool


def spell(words, firsts, seconds):
    tokens = [Token(word, not word) for word in words]
    for first, second in zip(firsts, seconds, strict=True):
        first, second = pick(tokens, first), pick(tokens, second)
        require(not first.ends, "a first part doesn't end a value")
        variant("phrases: a phrase ends a value", second.ends)
        tokens.append(Token(first.text + second.text, second.ends))
    require(all(len(token.text) <= 32 for token in tokens), "a token spells at most 32 bytes")
    return tokens


def deal(tiers, count):
    """The numbers of the tokens of each group."""
    members = [[] for _ in range(count + 1)]
    for token, tier in enumerate(tiers):
        variant("phrases: a token only within phrases", tier == 0)
        pick(members, tier).append(token)
    groups = []
    for left in members[1:]:
        for is_third in (False, False, True):
            if left:
                size = len(left) if is_third else 1 << len(left).bit_length() - 1
                variant("phrases: a group with unused indices", size.bit_count() > 1)
                groups.append(left[:size])
                left = left[size:]
    return groups


def prefix_code(lengths, groups):
    """The group for each pair of length and code."""
    require(all(0 <= length <= LONGEST_CODE for length in lengths), "a code's length is in range")
    codes, code, last = {}, -1, 0
    for length, number in sorted((length, number) for number, length in enumerate(lengths)):
        if not variant("phrases: a group without a code", length == 0):
            code, last = code + 1 << length - last, length
            require(code < 1 << length, "a prefix code has room for its groups")
            codes[length, code] = groups[number]
    return codes


def read_block(data, count, codes, contexts):
    """The numbers of the tokens of a block."""
    tokens, context = [], 0
    with Bits(data) as bits:
        for _ in range(count):
            length = code = 0
            while (group := codes[context].get((length, code))) is None:
                require(length < LONGEST_CODE, "a code belongs to a group")
                length, code = length + 1, 2 * code + bits.take(1)
            tokens.append(pick(group, bits.take((len(group) - 1).bit_length())))
            context = contexts[tokens[-1]]
    return tokens
