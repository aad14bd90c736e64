"""What bears on an estimate's count, for the plot and the terminal alike."""

from service.render import Json

_GAP_METHODS = ("gap", "two_gap", "onatski")
_WHITE_NOISE_METHODS = ("gap", "two_gap", "kritchman_nadler", "marchenko_pastur", "harding")


def decides_by_gaps(estimate: Json) -> bool:
    return estimate["method"] in _GAP_METHODS


def assumes_white_noise(estimate: Json) -> bool:
    """Only then do the noise edge and the Marchenko-Pastur law say anything about the count."""
    return estimate["method"] in _WHITE_NOISE_METHODS


def statistic_name(estimate: Json) -> str:
    """A word for the values of `diagnostics.criterion`, whose `description` defines them."""
    return "gap" if decides_by_gaps(estimate) else "statistic"
