"""The sentences that the terminal and the plots share."""

from itertools import groupby, islice

from service.render import Json


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def factors_found(estimate: Json) -> str:
    is_lower_limit = any(warning["code"] == "at_max_spikes" for warning in estimate["warnings"])
    return "At least " * is_lower_limit + counted(estimate["q_hat"], "factor")


def certainty(count: Json) -> str | None:
    """`q_major` and `q_range` of an estimate or a window; None if its method has neither."""
    return "; ".join(filter(None, (major_factors(count), count_range(count)))) or None


def major_factors(count: Json) -> str | None:
    """None also where it would only repeat a clear count."""
    if count.get("q_range") is None:
        return None
    if (probability := count.get("q_major_probability")) is not None:
        return f"{count['q_major']} major, with probability {probability:.2f}"
    return f"{count['q_major']} major" if len(set(count["q_range"])) > 1 else None


def count_range(count: Json) -> str | None:
    if count.get("q_range") is None:
        return None
    low, high = count["q_range"]
    return "the count is clear" if low == high else f"the count could be {low} to {high}"


def strongest_members(factor: Json, most: int) -> str:
    """Of a record in a `summary`. A minus marks a member that moves against the factor."""
    members = zip(factor["members"], factor["loadings"], strict=True)
    return ", ".join(f"{'−' * (loading < 0)}{name}" for name, loading in islice(members, most))


def corrected_for(estimate: Json) -> str | None:
    corrections = ", ".join(estimate["diagnostics"]["corrections"]).replace("_", " ")
    return f"corrected for {corrections}" if corrections else None


def simulation_meaning(cells: list[Json]) -> list[str]:
    """A sentence for each method, the most accurate first. The page says the same, in web/simulation-meaning.js."""
    ordered = sorted(cells, key=lambda cell: (cell["method"], cell["accuracy"]))
    by_method = [list(own) for _, own in groupby(ordered, lambda cell: cell["method"])]
    by_method.sort(key=lambda own: -sum(cell["accuracy"] for cell in own) / len(own))
    sentences = [_how_often_right(own) for own in by_method]
    if any(alpha <= cell["detection_limit"] for cell in cells for alpha in cell["spikes"]):
        where = "At this size" if len({(cell["p"], cell["n"]) for cell in cells}) == 1 else "At one size or more,"
        sentences.append(f"{where} a spike is too weak for any method to see: it is within the detection limit.")
    return sentences


def _how_often_right(cells: list[Json]) -> str:
    """`cells` are one method's, the least accurate first."""
    worst, best = ("{accuracy:.1%} of draws at p = {p}, n = {n}".format_map(cell) for cell in (cells[0], cells[-1]))
    shares = worst if len(cells) == 1 else f"{worst} at worst, and in {best} at best"
    errors = [(int(q) - len(cell["spikes"]), share) for cell in cells for q, share in cell["distribution"].items()]
    over, under = sum(share for error, share in errors if error > 0), sum(share for error, share in errors if error < 0)
    misses = f"; when wrong, it mostly counts too {'many' if over > under else 'few'}" if over != under else ""
    return f"{cells[0]['method']} is right in {shares}{misses}."


def schedule(rolling: Json) -> str:
    """Where a rolling run's windows end."""
    return f"every {rolling['every']}" if rolling.get("every") else f"step {rolling['step']:,}"


def windows_to_the_last_row(rolling: Json) -> list[Json]:
    """A rolling run's windows, followed by `latest` unless it is the last of them or was stored without one."""
    windows = rolling["windows"]
    latest = rolling.get("latest") or windows[-1]
    is_extra = (latest["start"], latest["end"]) != (windows[-1]["start"], windows[-1]["end"])
    return [*windows, latest] if is_extra else list(windows)
