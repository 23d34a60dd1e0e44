#!/bin/sh
# The main job: ingest, reconstruct, find the nearest networks. Run it from the project's top folder.
set -eu

run() {
    printf '\n$ %s\n' "$*"
    "$@"
}

run arboreal ingest examples/catalogue.nwk -c catalogue
run arboreal ingest examples/figure5.txt
run arboreal reconstruct figure5
run arboreal show figure5.network
run arboreal nearest figure5.network -k 5
