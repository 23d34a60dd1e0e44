"""Compiles some of the kernels, so that they are in the cache. Several run side by side."""

import gc
import sys

from arboreal_store.api.warming import PARTS

if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # as the command does
    PARTS[int(sys.argv[1])]()
