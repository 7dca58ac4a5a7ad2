"""Seeded changes to an input. Most keep its length, since a parser that loses its framing goes no deeper."""

INPUT_BYTES_MAX = 1 << 15
_EDGES = [0, 1, 2, 5, 6, 8, 9, 16, 17, 64, 65, 100, 101, 8192, 8193, 10**9, 10**12, 10**15, 10**18]


def mutate(draw, data, other, split):
    """`other` is another input to borrow from, and `split` cuts one into its records."""
    for _ in range(draw.choice([1, 1, 2, 3, 6])):
        if draw.random() < 0.25:
            data = _rearrange(draw, split(data), split(other))
        else:
            data = _scribble(draw, bytearray(data or b"\0"), other)
    return data[:INPUT_BYTES_MAX]


def _rearrange(draw, records, others):
    place = draw.randrange(len(records) + 1)
    borrowed = [draw.choice(others)] * draw.choice([0, 1, 1, 1, 20]) if others else []
    records[place : place + draw.randrange(2)] = borrowed
    return b"".join(records)


def _scribble(draw, data, other):
    place, width, kind = draw.randrange(len(data)), draw.choice([1, 1, 2, 4, 8]), draw.randrange(20)
    width = min(width, len(data) - place)
    old = int.from_bytes(data[place : place + width], "little")
    if kind < 17:
        value = _number(draw, old, 8 * width) % 256**width
        data[place : place + width] = value.to_bytes(width, "big" if kind == 0 else "little")
    elif kind == 17:
        start = draw.randrange(len(other) + 1)
        data[place : place + 8 * width] = other[start : start + 8 * width]
    elif kind == 18:
        data[place:place] = draw.randbytes(width)
    else:
        del data[place : place + draw.choice([width, len(data)])]
    return bytes(data)


def _number(draw, old, bits):
    return draw.choice(
        [
            old ^ 1 << draw.randrange(bits),
            old + draw.choice([-1, 1]) * draw.choice([1, 2, 10, 100, 1000]),
            draw.choice(_EDGES),
            (1 << draw.choice([bits, bits - 1, draw.randrange(bits)])) - draw.randrange(2),
            draw.getrandbits(bits),
        ]
    )
