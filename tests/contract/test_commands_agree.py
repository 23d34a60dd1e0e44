"""Every command prints, warns and exits alike on SQLite, on PostgreSQL and through a daemon."""

import re
import shlex
import shutil
from contextlib import closing
from pathlib import Path

from processes import Lab
from promises import commands

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "bad.nwk": "((a,b),c);\n((a,a),c);\n",
    "tags.csv": "name,year\ngenes/1,2020\nnone,1\n",
    "names.csv": "synonym,accepted\nA,Alpha\n",
    "lineages.tsv": "Human\td__Eukaryota;g__Homo\n",
    "map.txt": "A B2\n",
    "table.csv": ",a,b,c,d\na,0,1,2,\nb,1,0,2,3\nc,2,2,0,\nd,,3,,0\n",
}
# After each, the status that it must end with, unless that is 0.
SCRIPT = """
ingest genes.nwk -c genes --tag source=simulated
ingest genes.nwk -c again --json
ingest unrooted.nwk -c loci --taxon-pattern ^([^_]+)_ --copies drop --dry-run
ingest unrooted.nwk -c loci --taxon-pattern ^([^_]+)_ --copies drop
ingest bad.nwk | 1
ingest bad.nwk missing.nwk --skip-bad | 1
ingest bad.nwk --skip-bad
ingest species.nwk --json
derive -c loci --into rooted --root-like species --json
list -c genes --limit 3 --format csv --tag-columns
list -c gens | 1
list --leaves x | 2
show genes/1
show species.nwk --json
export genes/1 genes/2 --taxon-map map.txt --format nexus
export ./unrooted.nwk --taxon-pattern ^([^_]+)_ --copies drop --root-like species
export -c rooted --format json
generate --near genes/1 --seed 1
draw genes/1
distance genes/1 genes.nwk#2 --explain --taxa shared
nearest genes.nwk -k 1 --json
nearest genes/1 --contains 'A B | C' --metric quartet
matrix -c genes --taxa shared --normalized
pool -c genes --name pooled
reconstruct pooled | 3
reconstruct pooled --best-fit --json
reconstruct table.csv
reconstruct table --best-fit --json
reconstruct --families -c loci --name families --without A | 2
reconstruct --families -c loci --name families --taxon-map map.txt --json
reconstruct table --sweep --cut-offs 2,3
consensus -c loci --name agreed | 1
consensus -c loci --name agreed --method median
consensus --match genes/1 --name hipstr --method hipstr --heights none
consensus -c loci --name by-quartets --method quartet --outgroup Opossum --json
support species -c loci --json
support species -c loci --quartets
clusters -c loci --save-tag camp --json
outliers -c loci --by taxon
outliers -c loci --save-tag odd
duplicates -c genes
tags import tags.csv
tags set '*' --in genes --leaves 6 six=yes --dry-run
tags set genes -c k=v
tags unset 'genes/1*' source
tags list --tag year
taxa import names.csv
taxa synonym B Beta
taxa list -c genes
taxa withdraw A B
taxa tag mammals.csv
taxa lineage lineages.tsv -c loci
taxa list --taxon-tag order=Primates --format csv
taxa monophyly order -c loci
export species.nwk --only @order=Primates,Dog
list --text 'LOCI unrooted/1' --added-after 2020 --added-by curator --taxon-tag genus
export species.nwk --format phyloxml
export -c loci --format nexml
draw species -o groups.svg --colour-by order --collapse-by superorder --circular
draw species -o groups.svg --colour-by ordre | 1
taxa untag genus
collections create new --description text
collections add new genes/1 genes/2
collections remove new genes/2
collections describe new other
collections rename new newer
collections show newer --json
collections freeze newer v1
collections freeze newer v1 | 1
collections add newer genes/3
collections diff newer@v1
collections versions --format csv
nearest genes/2 -c newer@v1
show genes/1 -c newer@v1
collections delete newer
collections list
attach genes/1 map.txt tags.csv
attach genes/1 bad.nwk --as map.txt | 1
attach genes/1 bad.nwk --as map.txt --replace --json
attach genes table.csv
attachments list --format csv
attachments get genes table.csv
attachments get genes/1 --into attached
attachments remove genes/1 tags.csv
attachments purge --yes
rename 'genes/2?' 'late/?'
rename genes/3 genes/4 | 1
show genes/21 | 1
replace genes/1 genes.nwk#2
show genes/1 --revision 1
export genes/1 --revision 3 | 1
show pooled.network
undo
undo 1 | 1
remove -c rooted
trash list
trash restore rooted/unrooted/1 --as 'old/*'
trash purge | 1
trash purge --yes
datasets list
datasets export 3
datasets undo 3
log genes/1
jobs show 99 | 1
jobs wait 3 | 3
jobs cancel 1 | 1
jobs retry 1 | 1
jobs discard 1
ingest run1.trees run2.trees -c runs --burnin 10% --thin 10
convergence -c runs --burnin 2 --json
convergence -c runs --by chain | 1
ingest windows.nwk -c windows
tags import windows.csv
weights -c windows --groups populations.tsv --along start --save-tag w --json
weights -c windows --groups map.txt | 2
list --tag w.topo3>0.9 --tag-columns
collections freeze windows deposited
export -c windows --bundle study.zip | 1
export -c windows@deposited --bundle study.zip --title Windows
ingest study.zip
ingest study.zip -c other | 2
db check
db backup saved.zip
db copy copy.db
list --db copy.db -c genes --limit 2
"""
ON_THE_SERVER = ["db restore saved.zip", "db upgrade", "tokens create x", "tokens list"]
ON_THE_SERVER += ["tokens revoke x"]
VARYING = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z|note: compiling for this machine.*\n")


def steps():
    for line in SCRIPT.strip().splitlines():
        words, status = re.fullmatch(r"(.*?)(?: \| (\d))?", line).groups()
        yield shlex.split(words), int(status or 0)


def transcript(lab):
    shutil.copytree(EXAMPLES, lab.folder, dirs_exist_ok=True)
    for name, content in FILES.items():
        (lab.folder / name).write_text(content)
    for words, status in steps():
        done = lab.run(*words, status=status)
        texts = (VARYING.sub("", text) for text in (done.stdout, done.stderr))
        yield words, *texts


def test_the_three_ways_agree(tmp_path, postgres):
    for name in "sqlite", "postgres", "server", "client":
        (tmp_path / name).mkdir()
    with closing(Lab(tmp_path / "server", str(tmp_path / "server" / "store.db"))) as server:
        token = server.run("tokens", "create", "curator", "--may", "purge").stdout.strip()
        server.run("db", "backup", "start.zip")  # so that all three have that entry in their log
        locations = {"sqlite": "store.db", "postgres": postgres.new_database()}
        locations["client"] = server.daemon("--workers", 1).url
        labs = [Lab(tmp_path / name, location) for name, location in locations.items()]
        for lab in labs:
            lab.env |= {"ARBOREAL_USER": "curator", "ARBOREAL_TOKEN": token}
        for lab in labs[:2]:
            lab.run("db", "restore", server.folder / "start.zip")
        for local, shared, remote in zip(*map(transcript, labs), strict=True):
            assert local == shared and local == remote
        for line in ON_THE_SERVER:
            assert "must be run on the server" in labs[2].run(*line.split(), status=2).stderr


def test_the_script_has_every_command():
    lines = [" ".join(words) for words, _ in steps()] + ON_THE_SERVER
    every = {" ".join(path) for path, command in commands() if not hasattr(command, "commands")}
    missing = {name for name in every if not any(line.startswith(name) for line in lines)}
    assert missing == {"daemon", "compile", "jobs list"}  # the last prints how long each took
