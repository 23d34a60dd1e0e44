"""The Arboreal Reconstruction Algorithm of Huber and St. John, one module a stage."""
