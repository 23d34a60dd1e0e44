"""The titles under which `arboreal --help` lists the commands."""

RECORDS = "Adding and viewing records"
COMPUTING = "Reconstructing and comparing"
SUMMARISING = "Summarising a collection"
CURATING = "Organising and correcting"
ADMINISTRATION = "Running jobs and maintaining the store"
