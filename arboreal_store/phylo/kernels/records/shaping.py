"""From the mentions of one record to its graph, and on to its canonically numbered topology.

The results are those of the parser, `graphs.normalise` and `graphs.canonical`. Each kernel gives
up on a record that has a fault, a cycle, or a vertex that normalising would remove.
"""

import numpy as np

from ...arrays import Ints
from ..runtime.compiler import kernel
from .scanning import COMMENT, NO_WORD, TAG
from .spelling import ZERO

# The roles of a mention, as bits. It is a vertex, unless it only refers to a hybrid.
VERTEX, INNER, ROOT, ARC, REFERENCE, QUOTED = (1 << bit for bit in range(6))

# The columns of the facts of a topology.
FACTS = 8
TIPS, INNER_VERTICES, ROOTS, HYBRIDS, TRIPLETS, DUETS, STACKS, WIDE_ROOTS = range(FACTS)

NO_RANK = -1  # of a word that cannot be a tip's label


@kernel
def assign_roles(
    codes: Ints, parents: Ints, cuts: Ints, words: Ints, definitions: Ints, roles: Ints
) -> Ints:
    """Fill in the roles, and give the vertex that each mention stands for, or none at all.

    `definitions` has a row of two zeros for each number in a tag, and is left so.
    """
    for mention in range(len(parents)):
        roles[mention] = VERTEX | (ARC if parents[mention] >= 0 else ROOT)
        if parents[mention] >= 0:
            roles[parents[mention]] |= INNER

    # A hybrid is defined by its mention with children, or else by its first with a label.
    tagged = np.empty(len(parents), np.int64)
    numbers = np.empty(len(parents), np.int64)
    count = 0
    for mention in range(len(parents)):
        if cuts[mention, TAG] < cuts[mention, COMMENT]:
            number = 0
            for position in range(cuts[mention, TAG] + len("#H"), cuts[mention, COMMENT]):
                number = 10 * number + codes[position] - ZERO
            tagged[count] = mention
            numbers[count] = number
            count += 1
            definitions[number, 1] += 1
            is_first_label = words[mention] != NO_WORD and not definitions[number, 0]
            if roles[mention] & INNER or is_first_label:
                definitions[number, 0] = mention

    is_usual = True
    for index in range(count):
        mention = tagged[index]
        definition = definitions[numbers[index], 0]  # 0 for none, since that mention is a root
        is_usual &= definitions[numbers[index], 1] > 1 and not roles[definition] & ROOT
        if mention != definition:
            is_usual &= not roles[mention] & INNER
            is_usual &= words[mention] == NO_WORD or words[mention] == words[definition]
            roles[mention] = ARC | REFERENCE

    vertices = np.empty(len(parents), np.int64)
    vertex = 0
    for mention in range(len(parents)):
        vertices[mention] = vertex
        vertex += roles[mention] & VERTEX
    for index in range(count):
        vertices[tagged[index]] = vertices[definitions[numbers[index], 0]]
    for index in range(count):
        definitions[numbers[index], 0] = 0
        definitions[numbers[index], 1] = 0
    return vertices[: len(parents) if is_usual else 0]


@kernel
def order_tips(roles: Ints, words: Ints, ranks: Ints, sorted_words: Ints) -> Ints:
    """Give the place of each tip among the sorted taxa, or none at all if a label is unusable.

    `ranks` has the place of each word's taxon among all taxa. `sorted_words` is filled in.
    """
    keys = np.empty(len(roles), np.uint64)
    words_of_tips = np.empty(len(roles), np.int64)
    places = np.empty(len(roles), np.int64)
    tips = 0
    for mention in range(len(roles)):
        if roles[mention] & (VERTEX | INNER) == VERTEX:
            word = words[mention]
            if word == NO_WORD or ranks[word] == NO_RANK:
                return places[:0]
            keys[tips] = ranks[word]
            words_of_tips[tips] = word
            tips += 1
    order = _sorting_order(keys[:tips])
    for place in range(len(order)):
        places[order[place]] = place
        sorted_words[place] = words_of_tips[order[place]]
    return places[: len(order)]


@kernel
def _sorting_order(keys: Ints) -> Ints:
    """Give the order that sorts the keys, or none at all if two are equal.

    This is a merge sort without a branch on the keys, and compiles far sooner than `np.argsort`.
    """
    size = len(keys)
    order = np.empty(size, np.int64)
    merged = np.empty(size, np.int64)
    for index in range(size):
        order[index] = index
    width = 1
    while width < size:
        for start in range(0, size, 2 * width):
            left = start
            middle = right = min(start + width, size)
            stop = min(middle + width, size)
            filled = start
            while left < middle and right < stop:
                one = order[np.uint64(left)]
                other = order[np.uint64(right)]
                takes_right = int(keys[np.uint64(other)] < keys[np.uint64(one)])
                merged[np.uint64(filled)] = one + (other - one) * takes_right
                right += takes_right
                left += 1 - takes_right
                filled += 1
            rest = left if left < middle else right
            for offset in range(stop - filled):
                merged[np.uint64(filled + offset)] = order[np.uint64(rest + offset)]
        order, merged = merged, order
        width *= 2
    for index in range(1, size):
        if keys[order[index]] == keys[order[index - 1]]:
            return order[:0]
    return order


@kernel
def normalised_arcs(written_tails: Ints, written_heads: Ints) -> tuple[Ints, Ints]:
    """Put a hybrid above each vertex with several parents that does not have just one child.

    Give no arcs unless the graph is a tree apart from their directions, with no vertex to remove.
    """
    size = len(written_tails) + 1
    tails = np.empty(2 * size, np.int64)
    heads = np.empty(2 * size, np.int64)
    children = np.zeros(size, np.int64)
    parents = np.zeros(size, np.int64)
    leader = np.empty(size, np.int64)
    for vertex in range(size):
        leader[vertex] = vertex
    for arc in range(size - 1):
        children[written_tails[arc]] += 1
        parents[written_heads[arc]] += 1
        # With one arc fewer than vertices, the graph is connected if no arc closes a cycle.
        above = written_tails[arc]
        while leader[above] != above:
            leader[above] = leader[leader[above]]
            above = leader[above]
        below = written_heads[arc]
        while leader[below] != below:
            leader[below] = leader[leader[below]]
            below = leader[below]
        if above == below:
            return tails[:0], heads[:0]
        leader[below] = above

    entry = leader  # from here on, where an arc into each vertex leads
    arcs = size - 1
    for vertex in range(size):
        entry[vertex] = vertex
        if children[vertex] == 1 and parents[vertex] < 2:
            return tails[:0], heads[:0]
        if parents[vertex] > 1 and children[vertex] != 1:
            entry[vertex] = tails[arcs] = arcs + 1
            heads[arcs] = vertex
            arcs += 1
    for arc in range(size - 1):
        tails[arc] = written_tails[arc]
        heads[arc] = entry[written_heads[arc]]
    return tails[:arcs], heads[:arcs]


@kernel
def number_canonically(
    tails: Ints,
    heads: Ints,
    places: Ints,
    tip_weights: Ints,
    stream: Ints,
    degrees: Ints,
    facts: Ints,
) -> bool:
    """Write each inner vertex's degree and children to `stream`, and fill in the other two.

    Give up if two inner vertices weigh the same.
    """
    size = len(tails) + 1
    tips = len(places)
    children = np.zeros(size, np.int64)
    arc_into = np.zeros(size, np.int64)  # the last arc into a vertex plus 1, or 0 for a root
    arc_before = np.empty(size, np.int64)  # likewise, the arc before this one into its head
    for arc in range(len(tails)):
        children[tails[arc]] += 1
        arc_before[arc] = arc_into[heads[arc]]
        arc_into[heads[arc]] = arc + 1

    # The tips come first, in the order of their taxa. A vertex follows once all its children have.
    order = np.empty(size, np.int64)
    weights = np.empty(size, np.uint64)
    below = np.zeros(size, np.int64)
    waiting = np.empty(size, np.int64)
    ordered = 0
    for vertex in range(size):
        waiting[vertex] = children[vertex]
        weights[vertex] = 1
        if not children[vertex]:
            order[places[ordered]] = vertex
            weights[vertex] = tip_weights[places[ordered]]
            below[vertex] = 1
            ordered += 1
    for index in range(size):
        vertex = order[index]
        arc = arc_into[vertex] - 1
        while arc >= 0:
            parent = tails[arc]
            weights[parent] += weights[vertex]
            below[parent] += below[vertex]
            waiting[parent] -= 1
            if not waiting[parent]:
                order[ordered] = parent
                ordered += 1
            arc = arc_before[arc] - 1

    inner = np.empty(size - tips, np.int64)
    inner_weights = np.empty(size - tips, np.uint64)
    for index in range(len(inner)):
        inner[index] = order[tips + index]
        inner_weights[index] = weights[inner[index]]
    by_weight = _sorting_order(inner_weights)
    if not len(by_weight):
        return False

    next_child_at = waiting
    position = 0
    for index in range(len(inner)):
        vertex = order[tips + index] = inner[by_weight[index]]
        stream[position] = degrees[index] = children[vertex]
        next_child_at[vertex] = position + 1
        position += 1 + children[vertex]
        facts[HYBRIDS] += children[vertex] == 1
        if not arc_into[vertex]:
            facts[ROOTS] += 1
            facts[WIDE_ROOTS] += children[vertex] > 2
            facts[DUETS] += below[vertex] == 2

    # Going by the new numbers sorts the children of each vertex.
    triplets = stacks = 0
    for number in range(size):
        vertex = order[number]
        arc = arc_into[vertex] - 1
        while arc >= 0:
            parent = tails[arc]
            stream[next_child_at[parent]] = number
            next_child_at[parent] += 1
            # Each pair below a child makes a triplet with each tip below that child's siblings.
            triplets += (below[vertex] * (below[vertex] - 1) >> 1) * (below[parent] - below[vertex])
            stacks += (children[parent] == 1) & (children[vertex] == 1)
            arc = arc_before[arc] - 1
    facts[TIPS] = tips
    facts[INNER_VERTICES] = len(inner)
    facts[TRIPLETS] = triplets
    facts[STACKS] = stacks
    return True
