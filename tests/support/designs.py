"""Panels from the factor-counting literature and from the troubles of market data. Sizes and parameters are random."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter
from scipy.special import ndtri

from estimator.arrays import FloatArray
from estimator.spectra.sample import smaller_gram
from tests.support.families import Panel, Source
from tests.support.measured import mixtures


def _size(rng: Generator, low: int, high: int) -> int:
    return round(math.exp(rng.uniform(math.log(low), math.log(high))))


def _autoregressive(innovations: FloatArray, coefficient: float) -> FloatArray:
    """A stationary AR(1) down each column, with the variance of the innovations."""
    scaled = innovations * math.sqrt(1 - coefficient**2)
    scaled[0] = innovations[0]
    series: FloatArray = lfilter([1.0], [1.0, -coefficient], scaled, axis=0)
    return series


def _student(rng: Generator, df: float, shape: tuple[int, int]) -> FloatArray:
    return rng.standard_t(df, shape) * math.sqrt(1 - 2 / df)


def _spiked(rng: Generator, n: int, p: int, strengths: FloatArray) -> FloatArray:
    """Factors in random directions. Their strengths are multiples of the detection limit in noise of variance 1."""
    directions = np.linalg.qr(rng.standard_normal((p, len(strengths))))[0]
    spikes = strengths * (1 + math.sqrt(p / n))
    signal: FloatArray = (rng.standard_normal((n, len(strengths))) * np.sqrt(spikes - 1)) @ directions.T
    return signal


def econometric(
    rng: Generator, *, serial: bool = False, neighbours: bool = False, factors: tuple[int, int] = (1, 5)
) -> Panel:
    """Bai and Ng (2002), Onatski (2010), Ahn and Horenstein (2013): noise shared with the past and with neighbours."""
    while True:
        n, p, count = _size(rng, 60, 1000), _size(rng, 60, 1000), int(rng.integers(factors[0], factors[1] + 1))
        rho, beta = serial * rng.uniform(0.2, 0.7), neighbours * rng.uniform(0.1, 0.5)
        reach, variance = int(rng.integers(6, 13)), rng.uniform(1, count)
        innovations = rng.standard_normal((n, p + 2 * reach))
        shared = uniform_filter1d(innovations, 2 * reach + 1, axis=1) * (2 * reach + 1) - innovations
        noise = _autoregressive((innovations + beta * shared)[:, reach:-reach], rho)
        noise *= math.sqrt(variance / (1 + 2 * reach * beta**2))
        signal = rng.standard_normal((n, count)) @ rng.standard_normal((count, p))
        # No method finds a factor that is hardly stronger than the noise's own first component.
        if _singular_values(signal)[count - 1] > 1.25 * _singular_values(noise)[0]:
            return Panel(signal + noise, count)


def _singular_values(matrix: FloatArray) -> FloatArray:
    return np.sqrt(np.abs(np.linalg.eigvalsh(smaller_gram(matrix))[::-1]))


def many_factors(rng: Generator, *, noise: Literal["neighbours", "chain", "equity"]) -> Panel:
    """12 to 30 strong factors, half of the time of falling size, over noise that isn't white."""
    while True:
        n, p, count = _size(rng, 200, 1500), _size(rng, 100, 400), int(rng.integers(12, 31))
        if noise == "neighbours":
            reach = int(rng.integers(1, 11))
            innovations = rng.standard_normal((n, p))
            shared = uniform_filter1d(innovations, 2 * reach + 1, axis=1, mode="wrap") * (2 * reach + 1) - innovations
            errors = innovations + rng.uniform(0.1, 0.5) * shared
        elif noise == "chain":
            errors = _autoregressive(rng.standard_normal((p, n)), rng.uniform(0.3, 0.8)).T
        else:
            errors = _student(rng, 5, (n, p)) * np.exp(0.4 * (rng.standard_normal(p) + rng.standard_normal((n, 1))))
        errors *= math.sqrt(_size(rng, 1, count)) / errors.std()
        sizes = np.geomspace(rng.choice((1, 3)), 1, count)
        signal = (rng.standard_normal((n, count)) * sizes) @ rng.standard_normal((count, p))
        if _singular_values(signal)[count - 1] > 1.25 * _singular_values(errors)[0]:
            return Panel(signal + errors, count)


def funds(rng: Generator) -> Panel:
    """Funds that each mix three of a few correlated assets, and track them closely."""
    n, count = _size(rng, 250, 1500), int(rng.integers(3, 13))
    assets = _grouped(rng, n, [count], np.sqrt(rng.uniform(0.3, 0.9, count)), 0.0)
    return Panel(mixtures(rng, assets * np.exp(0.4 * rng.standard_normal((n, 1)))), count)


def fan_guo_zheng(rng: Generator) -> Panel:
    """Fan, Guo and Zheng (2022): Gaussian loadings, over noise variances that are uniform from near 0."""
    n, p, count = _size(rng, 150, 500), _size(rng, 100, 800), int(rng.integers(2, 7))
    signal = rng.standard_normal((n, count)) @ rng.standard_normal((count, p))
    return Panel(signal + rng.standard_normal((n, p)) * np.sqrt(rng.uniform(0.01, 1, p) * p / 8), count)


def ke_ma_lin(rng: Generator) -> Panel:
    """Ke, Ma and Lin (2023): equal, rather weak spikes over noise variances from a gamma law."""
    n, p, count = _size(rng, 100, 1000), _size(rng, 100, 600), int(rng.integers(1, 8))
    shape = rng.uniform(2, 10)
    noise = rng.standard_normal((n, p)) * np.sqrt(rng.gamma(shape, 1 / shape, p))
    return Panel(_spiked(rng, n, p, np.full(count, rng.uniform(2, 5))) + noise, count)


def owen_wang(rng: Generator) -> Panel:
    """Owen and Wang (2016): giant and weak factors, over noise variances from an inverse gamma law."""
    n, p = _size(rng, 60, 1000), _size(rng, 50, 600)
    giants = rng.uniform(0.5, 3, rng.integers(0, 4)) * p / (1 + math.sqrt(p / n))
    strengths = np.append(giants, rng.uniform(2, 6, rng.integers(1, 6)))
    shape = rng.uniform(2.1, 4)
    scales = np.sqrt((shape - 1) / rng.gamma(shape, 1, p))
    return Panel((_spiked(rng, n, p, strengths) + rng.standard_normal((n, p))) * scales, len(strengths))


def variance_profile(rng: Generator, *, blocks: bool) -> Panel:
    """Hong, Sheng and Dobriban (2020): each cell has its own noise variance, in a pattern that isn't of rank one."""
    n, p, count = _size(rng, 100, 600), _size(rng, 80, 500), int(rng.integers(1, 6))
    if blocks:
        levels = np.exp(rng.uniform(-1.2, 1.2, (3, 3)))
        profile = levels[np.sort(rng.integers(3, size=n))][:, rng.integers(3, size=p)]
    else:
        rank = int(rng.integers(2, 11))
        profile = np.exp(rng.standard_normal((n, rank))) @ np.exp(rng.standard_normal((rank, p)))
    noise = rng.standard_normal((n, p)) * np.sqrt(profile / profile.mean())
    return Panel(_spiked(rng, n, p, rng.uniform(3, 10, count)) + noise, count)


def poisson_counts(rng: Generator) -> Panel:
    """Landa, Zhang and Kluger (2022): counts whose means have low rank."""
    n, p, count = _size(rng, 150, 800), _size(rng, 100, 600), int(rng.integers(2, 9))
    means = np.exp(rng.uniform(0.6, 1.2) * rng.standard_normal((n, count))) @ rng.gamma(1, 1, (count, p))
    return Panel(rng.poisson(means * rng.uniform(1, 10) / means.mean()).astype(float), count)


def questionnaire(rng: Generator, *, categories: int | None = None, scales: tuple[int, int] = (1, 5)) -> Panel:
    """Auerswald and Moshagen (2019): correlated factors with a few items each, as scores or in ordered categories."""
    count = int(rng.integers(scales[0], scales[1] + 1))
    items = int(rng.integers(4, 9))
    n = _size(rng, 300, 1500)
    loadings, correlation = rng.uniform(0.5, 0.8, count * items), rng.uniform(0, 0.5)
    data = _grouped(rng, n, [items] * count, loadings, correlation)
    if categories:
        cuts = ndtri(np.arange(1, categories) / categories)
        data = np.digitize(data + rng.uniform(-0.5, 0.5, len(loadings)), cuts).astype(float)
    return Panel(data, count)


def uneven_groups(rng: Generator) -> Panel:
    """A few dozen columns in groups of unequal size, some of them nearly free of noise: futures by asset class."""
    sizes, n = rng.integers(3, 8, rng.integers(3, 7)).tolist(), _size(rng, 500, 3000)
    loadings = np.concatenate([rng.permutation(np.linspace(rng.uniform(0.25, 0.6), 0.95, size)) for size in sizes])
    return Panel(_grouped(rng, n, sizes, loadings, rng.uniform(0, 0.3)), len(sizes))


def _grouped(rng: Generator, n: int, sizes: list[int], loadings: FloatArray, correlation: float) -> FloatArray:
    factors = math.sqrt(1 - correlation) * rng.standard_normal((n, len(sizes)))
    factors += math.sqrt(correlation) * rng.standard_normal((n, 1))
    noise = rng.standard_normal((n, len(loadings))) * np.sqrt(1 - loadings**2)
    data: FloatArray = np.repeat(factors, sizes, axis=1) * loadings + noise
    return data


Trouble = Callable[[Generator, FloatArray, FloatArray, FloatArray], tuple[FloatArray, int]]
"""Takes factors, loadings and noise, and returns the data and how many factors it added."""


def stocks(
    rng: Generator, trouble: Trouble, *, rows: tuple[int, int] = (200, 1500), columns: tuple[int, int] = (50, 400)
) -> Panel:
    """A market and up to four styles, over noise with heavy tails and unequal scales."""
    n, p, count = _size(rng, *rows), _size(rng, *columns), int(rng.integers(1, 6))
    loadings = rng.standard_normal((count, p)) * rng.uniform(0.3, 0.6, (count, 1))
    loadings[0] = rng.uniform(0.6, 1) * (1 + 0.3 * rng.standard_normal(p))
    noise = _student(rng, rng.uniform(4, 10), (n, p)) * np.exp(0.3 * rng.standard_normal(p))
    data, added = trouble(rng, _student(rng, 6, (n, count)), loadings, noise)
    return Panel(data, count + added)


def _plain(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    return factors @ loadings + noise, 0


def _industries(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    n, p = noise.shape
    industry = np.repeat(np.arange(p), rng.integers(1, 11, p))[:p]
    share = rng.uniform(0.05, 0.3)
    common = rng.standard_normal((n, p))[:, industry] * noise.std(axis=0)
    return factors @ loadings + math.sqrt(1 - share) * noise + math.sqrt(share) * common, 0


def _local(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    (n, p), added = noise.shape, int(rng.integers(1, 4))
    data = factors @ loadings + noise
    for _ in range(added):
        reached = rng.permutation(p)[: max(6, round(p * rng.uniform(0.05, 0.2)))]
        data[:, reached] += rng.standard_normal((n, 1)) * rng.uniform(0.7, 1.3, len(reached))
    return data, added


def _garch(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    shocks = np.hstack([factors, noise / noise.std(axis=0)])
    reaction, variances = rng.uniform(0.05, 0.12), np.ones(shocks.shape[1])
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.02 + reaction * row**2 + (0.98 - reaction) * variances
    return shocks[:, : len(loadings)] @ loadings + shocks[:, len(loadings) :] * noise.std(axis=0), 0


def _bad_ticks(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    data = factors @ loadings + noise
    for _ in range(rng.integers(3, 30)):
        row, column = rng.integers(len(data) - 1), rng.integers(data.shape[1])
        data[row : row + 2, column] += np.array([1, -1]) * rng.choice((-1, 1)) * _size(rng, 10, 300)
    return data, 0


def _crash(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    first = rng.integers(len(noise) - 20)
    days = slice(first, first + rng.integers(1, 21))
    factors[days] *= rng.uniform(4, 10)
    noise[days] *= rng.uniform(2, 6)
    return factors @ loadings + noise, 0


def _break(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    """New loadings on one factor make two factors of it."""
    data, row = factors @ loadings + noise, round(len(noise) * rng.uniform(0.3, 0.7))
    data[row:] += factors[row:, -1:] * rng.uniform(0.6, 1) * rng.standard_normal(noise.shape[1])
    return data, 1


def _lagged(rng: Generator, factors: FloatArray, loadings: FloatArray, noise: FloatArray) -> tuple[FloatArray, int]:
    """A factor's lag is a factor of its own."""
    factors, added = _autoregressive(factors, rng.uniform(0, 0.6)), min(len(loadings), 2)
    lagged = np.roll(factors[:, :added], 1, axis=0) @ rng.normal(0, 0.5, (added, noise.shape[1]))
    return factors @ loadings + lagged + noise, added


def few_columns(rng: Generator, *, columns: tuple[int, int], heavy_tails: bool = False) -> Panel:
    n, p = _size(rng, 150, 3000), int(rng.integers(columns[0], columns[1] + 1))
    count = int(rng.integers(1, min(p // 3, 4) + 1))
    noise = _student(rng, 5, (n, p)) if heavy_tails else rng.standard_normal((n, p))
    signal = rng.standard_normal((n, count)) @ rng.standard_normal((count, p))
    return Panel(signal + noise * np.exp(rng.uniform(-0.9, 0.3, p)), count)


def weak_in_tall(rng: Generator) -> Panel:
    """One factor just above the detection limit, which many rows make plain."""
    n, p = _size(rng, 3000, 8000), _size(rng, 30, 80)
    strengths = np.append(rng.uniform(3, 15, rng.integers(0, 3)), rng.uniform(1.2, 1.6))
    data = _spiked(rng, n, p, strengths) + rng.standard_normal((n, p))
    return Panel(data * np.exp(0.4 * rng.standard_normal(p)), len(strengths))


def curve(rng: Generator) -> Panel:
    """Changes of a yield curve: Nelson and Siegel's level, slope and curvature, over smooth and rough errors."""
    n, p = _size(rng, 250, 4000), _size(rng, 7, 40)
    years = np.geomspace(rng.uniform(0.1, 1), rng.uniform(10, 30), p)
    decay = years / rng.uniform(1, 3)
    slope = -np.expm1(-decay) / decay
    shapes = np.linalg.qr(np.column_stack([np.ones(p), slope, slope - np.exp(-decay)]))[0]
    variances = p * np.cumprod([1, rng.uniform(0.06, 0.3), rng.uniform(0.12, 0.4)])
    reach = np.exp(-np.abs(np.log(years / years[:, None])) / rng.uniform(0.2, 1))
    errors = _student(rng, 5, (n, p)) @ np.linalg.cholesky(reach).T * np.exp(0.3 * rng.standard_normal(p))
    errors -= errors @ shapes @ shapes.T
    errors *= math.sqrt(rng.uniform(0.1, 0.6) * variances[2] * n) / _singular_values(errors)[0]
    return Panel((_student(rng, 5, (n, 3)) * np.sqrt(variances)) @ shapes.T + errors, 3)


def minor_factors(rng: Generator) -> Panel:
    """Tucker, Koopman and Linn (1969): a questionnaire whose noise holds many ever smaller factors."""
    count, n = int(rng.integers(1, 8)), _size(rng, 300, 5000)
    sizes = rng.integers(4, 12, count).tolist()
    loadings = rng.uniform(0.45, 0.85, sum(sizes))
    minor = rng.standard_normal((50, len(loadings))) * rng.uniform(0.8, 0.95) ** np.arange(50)[:, None]
    minor *= np.sqrt(rng.uniform(0.1, 0.3) * (1 - loadings**2)) / np.linalg.norm(minor, axis=0)
    data = _grouped(rng, n, sizes, loadings, rng.uniform(0, 0.5))
    return Panel(data + rng.standard_normal((n, 50)) @ minor, count)


def near_copies(rng: Generator) -> Panel:
    """Stocks of which a few have a second share class."""
    data, count, _ = stocks(rng, _plain, columns=(20, 200))
    twins = data[:, : rng.integers(1, 5)]
    return Panel(np.hstack([data, twins + rng.uniform(0.1, 0.4) * rng.standard_normal(twins.shape)]), count)


NEIGHBOUR_DESIGNS: dict[str, Source] = {
    "neighbours": partial(econometric, neighbours=True, factors=(1, 3)),
    "neighbours, serial": partial(econometric, neighbours=True, serial=True),
    "neighbours, many factors": partial(econometric, neighbours=True, serial=True, factors=(5, 15)),
}

DESIGNS: dict[str, Source] = {
    **NEIGHBOUR_DESIGNS,
    "Bai and Ng": econometric,
    "Bai and Ng, serial": partial(econometric, serial=True),
    "Bai and Ng, many factors": partial(econometric, serial=True, factors=(5, 15)),
    "Fan, Guo and Zheng": fan_guo_zheng,
    "Ke, Ma and Lin": ke_ma_lin,
    "Owen and Wang": owen_wang,
    "variances in blocks": partial(variance_profile, blocks=True),
    "variances of low rank": partial(variance_profile, blocks=False),
    "Poisson counts": poisson_counts,
    "questionnaire": questionnaire,
    "Likert items": partial(questionnaire, categories=5),
    "yes/no items": partial(questionnaire, categories=2),
    "uneven groups": uneven_groups,
    "small industries": partial(stocks, trouble=_industries),
    "local factors": partial(stocks, trouble=_local),
    "GARCH": partial(stocks, trouble=_garch),
    "bad ticks": partial(stocks, trouble=_bad_ticks),
    "crash": partial(stocks, trouble=_crash),
    "break in the loadings": partial(stocks, trouble=_break),
    "lagged factors": partial(stocks, trouble=_lagged),
    "20,000 rows": partial(stocks, trouble=_plain, rows=(15_000, 25_000), columns=(20, 60)),
    "5 to 10 columns": partial(few_columns, columns=(5, 10)),
    "11 to 20 columns": partial(few_columns, columns=(11, 20)),
    "few columns, heavy tails": partial(few_columns, columns=(5, 20), heavy_tails=True),
    "weak factor, tall": weak_in_tall,
}

MANY_FACTOR_DESIGNS: dict[str, Source] = {
    "many factors, neighbours": partial(many_factors, noise="neighbours"),
    "many factors, a chain": partial(many_factors, noise="chain"),
    "many factors, equity noise": partial(many_factors, noise="equity"),
    "many scales": partial(questionnaire, categories=5, scales=(10, 30)),
    "funds": funds,
}

# Slight factors follow the major ones, so these have a true `q_major` but no true `q_hat`.
FADING_DESIGNS: dict[str, Source] = {"yield curve": curve, "minor factors": minor_factors, "near-copies": near_copies}
