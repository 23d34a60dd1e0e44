"""A store with every kind of thing in it, and a way to compare two stores."""

import dataclasses
import gzip
import json

import samples
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, parse


def fill(store):
    rich = "[&R]((a:1e-06[&x=1],'b c':2)95:1,(é,(d)#H1:1::0.7)),(#H1:2::0.3,e);\n"
    store.ingest(
        file(gzip.compress(b"((a,b),c);\n((a,c),b);\n(a,b,c,d);\n"), "trees.nwk.gz"),
        "trees",
        tags={"year": 2020},
    )
    store.ingest(
        file(rich + "((a,(b)#H1),(#H1,c));\n(2,((1)#H2)#H1),(3,#H1),(#H2,4);", "networks.nwk"),
        "networks",
    )
    store.ingest(
        file("#NEXUS\nbegin trees; tree t = (a:1,b:1,(c:1,x:4)80:1);", "rooted.nex"),
        reading=Reading(midpoint=True),
    )
    store.ingest(file(arb.to_text(parse(samples.FIGURE_5), "system"), "five.txt"))
    store.ingest(file("a b | c : 0.75\na c | b : 0.25\nc d |\n", "weighted.txt"))
    store.add("underived", parse(f"((p,(q)#H1),(#H1,r),{','.join(f'w{n}' for n in range(701))});"))
    store.add("long", arb.random_network(1400, 3, seed=1))
    store.reconstruct("five", collection="networks")
    store.reconstruct("weighted")
    store.reconstruct("weighted", best_fit=True)
    store.pool("trees", "pooled")
    store.taxa.add_synonyms({"x": "d"})
    store.collections.describe("trees", "Three small trees")
    store.collections.tag("trees", {"project": "pilot"})
    store.rename("networks/2", "cyclic")
    store.remove(["trees/2", "networks/3"])
    store.trash.purge("trees/2")
    store.ingest(file(",a,b,c\na,0,1,2\nb,1,0,\nc,2,,0\n", "table.csv"))
    store.reconstruct("table")
    store.replace("trees/3", file("((a,b),(c,d));", "corrected.nwk"))
    store.tag("cyclic", {"mistake": "yes"})
    store.undo()
    store.tokens.create("member", may="read")
    subset = arb.to_text(store.items("trees/1"), "json").replace("trees/1", "visitor")
    store.ingest(file(subset, "subset.json"), keep_names=True)


def contents(store):
    """Every listing, export and log, as JSON."""
    records, datasets, jobs = store.list(), store.datasets.list(), store.jobs.list()
    everything = {
        "records": records,
        "exports": {name: arb.to_text(subject) for name, subject in store.items()},
        "trash": store.trash.list(),
        "collections": store.collections.list(),
        "taxa": store.taxa.list(Filter(leaves="..100")),
        "datasets": datasets,
        "files": [b"".join(store.datasets.original(dataset.id)).hex() for dataset in datasets],
        "jobs": jobs,
        "matrices": [
            store.jobs.matrix(job.id).distances.tolist()
            for job in jobs
            if job.kind == "matrix" and job.result
        ],
        "log": store.log(),
        "revisions": [
            [
                store.show(record.name, revision=number),
                arb.to_text(store.get(record.name, revision=number)),
            ]
            for record in records
            for number in range(1, record.revision)
        ],
        "tokens": store.tokens.list(),
        "nearest": store.nearest("cyclic", 20),
    }
    return json.loads(json.dumps(everything, default=dataclasses.asdict))
