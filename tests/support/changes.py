"""Random changes of every kind, for the properties of undo and of frozen versions."""

from contextlib import suppress

from samples import file

import arboreal_store as arb
from arboreal_store import errors


def random_change(store, random, number, undo_after=1):
    """Try one change, which may be refused. An undo takes none back up to `undo_after`."""
    names, removed = ([record.name for record in part.list()] for part in (store, store.trash))
    some = random.sample(names, min(len(names), random.randint(1, 3)))
    collection, other, key = random.choice("pqr"), random.choice("pqrs"), random.choice("xy")
    tree = arb.random_network(random.sample("abcdefg", 4), seed=random)
    attached = store.attachments.list()

    def detach(attachment):
        store.attachments.remove(attachment.record or attachment.collection, attachment.name)

    changes = [
        lambda: store.ingest(
            file(arb.to_text([tree] * 2), f"f{number}"), collection, tags={key: 0}
        ),
        lambda: store.add(random.choice("mn"), tree, random.choice([None, collection])),
        lambda: store.tag(some, {key: random.choice([1, 2, None]), "z": number}),
        lambda: store.rename(some[0], random.choice("mno")),
        lambda: store.rename_all("*/?", "*-?"),
        lambda: store.replace(
            some[0], random.choice([tree, file(arb.to_text(tree)), tree.system()])
        ),
        lambda: store.remove(some),
        lambda: store.trash.restore(removed[-2:], name=random.choice([None, "old/*"])),
        lambda: store.datasets.undo(random.choice(store.datasets.list()).id),
        lambda: store.collections.create(collection, "new"),
        lambda: store.collections.add(collection, some),
        lambda: store.collections.remove(collection, some),
        lambda: store.collections.rename(collection, other),
        lambda: store.collections.describe(collection, f"text {number}"),
        lambda: store.collections.tag(collection, {key: random.choice([number, None])}),
        lambda: store.collections.delete(collection),
        lambda: store.taxa.add_synonyms({random.choice("abXY"): random.choice("aXYZ")}),
        lambda: store.taxa.add_synonyms({random.choice("abc"): f"new{number}"}),
        lambda: store.taxa.withdraw(random.choice("abXY")),
        lambda: store.taxa.tag({random.choice("abcXY"): {key: random.choice([1, 2, None])}}),
        lambda: store.taxa.tag({taxon: {"z": number} for taxon in "abc"}),
        lambda: store.taxa.untag(key),
        lambda: store.attachments.add(some[0], file(str(number % 3), key), replace=True),
        lambda: store.attachments.add(collection, file(str(number % 3), key), replace=True),
        lambda: store.collections.freeze(collection, key),
        lambda: detach(random.choice(attached)),
        lambda: store.undo(random.choice(store.log()[undo_after:][-4:]).id),
    ]
    with suppress(errors.ConflictError, errors.NotFoundError, errors.UsageError, IndexError):
        random.choice(changes)()
