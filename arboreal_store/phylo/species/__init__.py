"""The species tree that agrees with the most quartets of some gene trees."""
