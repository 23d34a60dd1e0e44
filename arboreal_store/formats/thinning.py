"""How much weight `--burnin` and `--thin` take from a file whose trees have weights."""

import math


class DroppedWeight:
    """Both options count records, which misleads where the records differ in weight.

    A summary such as MrBayes's `.trprobs` is sorted by probability, so its first trees hold nearly
    all of the weight.
    """

    def __init__(self, burnin: int, thin: int) -> None:
        self._burnin = burnin
        self._thin = thin
        self._records = 0
        self._dropped_records = 0
        self._weight = 0.0
        self._dropped_weight = 0.0
        self._last_weight = math.inf
        self._is_sorted = True
        self._is_uniform = True

    def add(self, weight: float | None) -> None:
        """Count the next tree of the file, whether it is kept or not."""
        after_burnin = self._records - self._burnin
        kept = after_burnin >= 0 and after_burnin % self._thin == 0
        weight = 1.0 if weight is None else weight
        if self._records:
            self._is_uniform &= weight == self._last_weight
            self._is_sorted &= weight <= self._last_weight
        self._last_weight = weight
        self._records += 1
        self._weight += weight
        if not kept:
            self._dropped_records += 1
            self._dropped_weight += weight

    def warning(self) -> str | None:
        if self._is_uniform or not self._dropped_records:
            return None
        share = _percentage(self._dropped_weight / self._weight)
        in_use = {"--burnin": self._burnin > 0, "--thin": self._thin > 1}
        options = " and ".join(option for option, is_used in in_use.items() if is_used)
        facts = (
            f"{options} dropped {self._dropped_records:,} of {self._records:,} trees, "
            f"which hold {share} of the weight"
        )
        if not self._is_sorted:
            return f"{facts}; these options count trees, and take no account of their weights"
        return (
            f"{facts}. The trees are sorted by weight, as in a .trprobs file. Such a summary needs "
            "no burn-in and no thinning, so read it without --burnin and --thin"
        )


def _percentage(share: float) -> str:
    if 0.999 < share < 1:
        return "over 99.9%"
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}"
