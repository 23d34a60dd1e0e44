"""Compiles some of the kernels, so that they are in the cache. Several run side by side."""

import sys

from arboreal_store.api.warming import PARTS

if __name__ == "__main__":
    PARTS[int(sys.argv[1])]()
