"""The ways to weigh quartets. They stand alone, so that the options need load nothing else."""

from typing import Literal

Weigh = Literal["none", "support", "length", "both"]
SupportScale = Literal["percent", "fraction", "abayes"]
