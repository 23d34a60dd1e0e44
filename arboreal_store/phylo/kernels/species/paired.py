"""The weight of the gene trees' quartets ab|cd that take a, b, c and d from four given sets.

One pass up a gene tree keeps twelve sums for each subtree, so no quartet is listed:

- `a` sums the tips of the first set, each with the decay of its path to the top of the subtree.
  `b`, `c` and `d` do the same for the other sets.
- `ab` sums the pairs, each with the decay of its own path. `ab_doubted` also multiplies each by the
  doubts above the node where it meets. `cd` and `cd_doubted` are their like.
- `abc` sums the triples ab|c, which lack only a tip d outside the subtree. `abd`, `cda` and `cdb`
  are their like.

Tips are only ever combined across the two children of a node. So the sets may overlap, and still
no tip is used twice. Each lane of a vector answers another question.
"""

import numpy as np

from ...arrays import Floats, Ints
from ..runtime.compiler import kernel
from ..runtime.lanes import FLOAT_LANES, load, repeat, store
from .steps import ATTACH, PUSH, Steps

_SETS = 4
_SUMS = 12
_WIDE = FLOAT_LANES


@kernel
def paired_weights(steps: Steps, questions: Ints, species_count: int, rows: Ints) -> Floats:
    """Answer each question, whose four sets are bytes with a bit for each species.

    The result has a column for each question. Gene g adds its weight of quartets to `rows[g]`.
    """
    answers = np.zeros((rows.max() + 1, len(questions)))
    members = np.zeros((species_count, _SETS, _WIDE))
    stack = np.empty(steps.depth * _SUMS * _WIDE)
    of_gene = np.empty(_WIDE)
    for first in range(0, len(questions), _WIDE):
        lanes = min(_WIDE, len(questions) - first)
        _spread_members(questions[first : first + lanes], members)
        for gene, row in enumerate(rows):
            _walk(steps, gene, members.reshape(-1), stack, of_gene)
            for lane in range(lanes):
                answers[row, first + lane] += of_gene[lane] * steps.weights[gene]
    return answers


@kernel
def _spread_members(questions: Ints, members: Floats) -> None:
    for lane in range(len(questions)):
        for part in range(_SETS):
            for species in range(len(members)):
                byte = questions[lane, part, species >> 3]
                members[species, part, lane] = (byte >> (species & 7)) & 1


@kernel
def _walk(steps: Steps, gene: int, members: Floats, stack: Floats, result: Floats) -> None:
    """The sums of the top subtree are variables. Those of the others wait on the stack."""
    zero = repeat(members, 0)
    total = a = b = c = d = ab = cd = ab_doubted = cd_doubted = abc = abd = cda = cdb = zero
    top = 0
    for step in range(np.uint64(steps.bounds[gene]), np.uint64(steps.bounds[gene + 1])):
        kind = steps.kinds[step]
        if kind <= ATTACH:
            tip = steps.species[step] * _SETS * _WIDE
            tip_decay = steps.tip_decays[step]
            new_a = load(members, tip) * tip_decay
            new_b = load(members, tip + _WIDE) * tip_decay
            new_c = load(members, tip + 2 * _WIDE) * tip_decay
            new_d = load(members, tip + 3 * _WIDE) * tip_decay
        else:
            top -= _SUMS * _WIDE
            new_a = load(stack, top)
            new_b = load(stack, top + _WIDE)
            new_c = load(stack, top + 2 * _WIDE)
            new_d = load(stack, top + 3 * _WIDE)

        if kind == PUSH:
            for sums in a, b, c, d, ab, cd, ab_doubted, cd_doubted, abc, abd, cda, cdb:
                store(stack, top, sums)
                top += _WIDE
            a, b, c, d = new_a, new_b, new_c, new_d
            ab = cd = ab_doubted = cd_doubted = abc = abd = cda = cdb = zero
            continue

        # Add what takes one tip from the new side, and all its others from the top subtree.
        total = total + (abc * new_d + abd * new_c + cda * new_b + cdb * new_a)
        ab_sure = ab - ab_doubted
        cd_sure = cd - cd_doubted
        abc = abc + ab_sure * new_c
        abd = abd + ab_sure * new_d
        cda = cda + cd_sure * new_a
        cdb = cdb + cd_sure * new_b
        ab_across = a * new_b + b * new_a
        cd_across = c * new_d + d * new_c

        if kind != ATTACH:  # the new side is no tip, so it has pairs and triples of its own
            new_ab = load(stack, top + 4 * _WIDE)
            new_cd = load(stack, top + 5 * _WIDE)
            new_ab_doubted = load(stack, top + 6 * _WIDE)
            new_cd_doubted = load(stack, top + 7 * _WIDE)
            new_abc = load(stack, top + 8 * _WIDE)
            new_abd = load(stack, top + 9 * _WIDE)
            new_cda = load(stack, top + 10 * _WIDE)
            new_cdb = load(stack, top + 11 * _WIDE)
            total = total + (new_abc * d + new_abd * c + new_cda * b + new_cdb * a)
            total = total + (ab * new_cd - ab_doubted * new_cd_doubted)
            total = total + (cd * new_ab - cd_doubted * new_ab_doubted)
            new_ab_sure = new_ab - new_ab_doubted
            new_cd_sure = new_cd - new_cd_doubted
            abc = abc + (new_abc + new_ab_sure * c)
            abd = abd + (new_abd + new_ab_sure * d)
            cda = cda + (new_cda + new_cd_sure * a)
            cdb = cdb + (new_cdb + new_cd_sure * b)
            ab, ab_doubted = ab + new_ab, ab_doubted + new_ab_doubted
            cd, cd_doubted = cd + new_cd, cd_doubted + new_cd_doubted

        # Go up the branch above the new node.
        decay = steps.decays[step]
        doubt = steps.doubts[step]
        ab, ab_doubted = ab + ab_across, (ab_doubted + ab_across) * doubt
        cd, cd_doubted = cd + cd_across, (cd_doubted + cd_across) * doubt
        a, b = (a + new_a) * decay, (b + new_b) * decay
        c, d = (c + new_c) * decay, (d + new_d) * decay
        abc, abd, cda, cdb = abc * decay, abd * decay, cda * decay, cdb * decay
    store(result, 0, total)
