"""The mathematics: networks, systems, ARA, the distance and fitting. No files and no SQL."""
