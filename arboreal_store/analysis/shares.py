"""Rounding that never turns "nearly all" into "all", or "a few" into "none"."""

_WHOLES = 1, 100, 1000  # the scales on which supports are written
_MOST_DIGITS = 17  # which tell any two floats apart
_FEW_DECIMALS = 12  # fewer fit into 15 digits, even beside the three of a support such as 999


def share_text(value: float, digits: int) -> str:
    """Write this many significant digits, or more if fewer would read as 1, 100 or 1000."""
    for shown in range(digits, _MOST_DIGITS):
        text = f"{value:.{shown}g}"
        if not _claims_too_much(float(text), value):
            return text
    return repr(float(value))


def decimal_text(value: float, decimals: int) -> str:
    """Write this many decimals, or more if fewer would read as none or all. Zeros are trimmed."""
    for shown in range(decimals, _MOST_DIGITS):
        rounded = round(float(value), shown)
        if rounded == 0 and value != 0:
            return f"{value:.1g}"
        if not _claims_too_much(rounded, value):
            return f"{rounded:.15g}" if shown < _FEW_DECIMALS else repr(rounded)
    return repr(float(value))


def percent_text(share: float) -> str:
    """Write a share in whole percent, but 0.998 as 99.8% and 0.002 as 0.2%."""
    percent = 100 * share
    if 0.5 < percent < 1.5:  # 1% does not mean "all", although a support of 1 does
        return "1%"
    return decimal_text(percent, 0) + "%"


def rounded_share(share: float, decimals: int) -> float:
    """Round a share from 0 to 1, so that it is 0 or 1 afterwards only if it was before."""
    rounded = round(float(share), decimals)
    if rounded == 1 and share < 1:
        return round(1 - 10.0**-decimals, decimals)
    if rounded == 0 and share > 0:
        return float(f"{share:.{decimals}g}")
    return rounded


def _claims_too_much(rounded: float, value: float) -> bool:
    """Tell whether a rounded support would read as full support, although the value is not."""
    if rounded == 1 and value > 1.01:  # a bootstrap of 1.4% is no posterior probability of 1
        return True
    return rounded in _WHOLES and value < rounded
