#!/bin/sh
# Two small studies. Run this from the top folder of the project.
set -eu

run() {
    printf '\n$ %s\n' "$*"
    "$@"
}

echo 'How many of twelve mammal genes support each branch of a species tree?'
run arboreal ingest examples/unrooted.nwk -c loci --taxon-pattern '^([^_]+)_' --copies drop
run arboreal support examples/species.nwk -c loci

echo
echo 'Which network has a given set of triplets, and which stored networks are most like it?'
echo 'docs/glossary.md explains the words in these results.'
run arboreal ingest examples/catalogue.nwk -c catalogue
run arboreal ingest examples/figure5.txt
run arboreal reconstruct figure5
run arboreal show figure5.network
run arboreal nearest figure5.network -k 5
