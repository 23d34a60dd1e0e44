"""Random trees with branch lengths."""

import arboreal_store as arb


def measured_tree(random, labels):
    """It may have polytomies and lengths of 0, and its lengths often repeat."""

    def with_length(text):
        length = random.choice([0, 0.1, 0.2, 0.3, random.random(), random.random()])
        return f"{text}:{length}"

    parts = list(labels)
    while len(parts) > 1:
        random.shuffle(parts)
        count = random.choice([2, 2, 2, 3])
        parts[:count] = [f"({','.join(map(with_length, parts[:count]))})"]
    return arb.parse(f"[&R] {parts[0]};")
