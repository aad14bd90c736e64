"""Counting one run of neighbouring windows."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

from estimator.checks.levels import levels_notices, may_trend
from estimator.counting.rank import settle_rank
from estimator.counting.verdict import doubts, reach_verdict
from estimator.errors import InputError
from estimator.methods import METHODS
from estimator.notices import Notice
from estimator.options import Options
from estimator.preparation.cleaning import cleaned, least_real_move
from estimator.preparation.decomposition import decompose_data
from estimator.preparation.panel import Panel
from estimator.preparation.windows import window_of
from estimator.rolling.shared_gram import allows_sharing, shared_spectra
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import Spectrum

_MOST_WINDOWS = 32
# Sharing holds all of a block's cleaned windows at once.
_MOST_HELD_CELLS = 8_000_000


class Outcome(TypedDict, total=False):
    """One window's count in plain values, which come back from JSON as they were. Most are fields of `Window`."""

    n: int
    p: int
    q_hat: int | None
    sigma2_hat: float | None
    q_major: int | None
    q_range: list[int] | None
    q_major_probability: float | None
    first_share: float | None
    absorption_ratio: float | None
    known: dict[str, Any]
    """The fields of `Known`, if there are such factors."""
    notices: list[dict[str, Any]]
    """The fields of a `Notice`. In a block, only the first of each code and severity has its message."""
    wild_cells: list[dict[str, Any]]
    """The fields of each `WildCell` that no earlier window of the block has listed."""


class Cut(NamedTuple):
    panel: Panel
    """A window without holes, unless there is a refusal."""
    refusal: str | None = None
    """Why its holes can't be filled."""


def block_length(window: int, step: int, width: int) -> int:
    """How many windows to count together: they must overlap, and take little memory."""
    return max(1, min(_MOST_WINDOWS, 1 + window // step, _MOST_HELD_CELLS // (window * width)))


@dataclass(frozen=True)
class WindowBlock:
    """Neighbouring windows with only the rows that they cover. It can be pickled and counted anywhere."""

    panel: Panel
    """Transformed already."""
    window: int
    step: int | None
    """None where the windows follow the calendar."""
    first_window: int
    """Its number among all the windows."""
    length: int
    """The windows in a full block; the last block may have fewer."""
    options: Options
    has_codes: bool
    offsets: tuple[int, ...] | None = None
    """The first row of each window. Default: every `step` rows."""
    is_latest: bool = False
    """Whether it is the extra window on the table's last rows, whose faults must not cost the run its answer."""

    @property
    def starts(self) -> tuple[int, ...]:
        return self.offsets or tuple(range(0, len(self.panel.rows) - self.window + 1, self.step or 1))

    @cached_property
    def _least_move(self) -> float:
        return least_real_move(self.panel)

    def cut(self, start: int, raised: Collection[str] | None = None) -> Cut:
        """One window, prepared as an estimate of it alone would prepare it. `raised` is as for `cleaned`."""
        rows = window_of(self.panel, slice(start, start + self.window), self.options)
        try:
            return Cut(cleaned(rows, self.options, least_move=self._least_move, raised=raised))
        except InputError as error:
            if error.code not in ("too_small", "too_sparse", "no_overlap") and not self.is_latest:
                raise
            return Cut(rows, error.detail)

    def count(self) -> list[Outcome]:
        cuts: Iterable[Cut] = map(self.cut, self.starts)
        spectra: dict[int, Spectrum] = {}
        if self.step and self.length > 2 and self.window < len(self.panel.columns) and allows_sharing(self.options):
            cuts = list(cuts)
            prepared = {start: cut.panel for start, cut in zip(self.starts, cuts, strict=True) if not cut.refusal}
            span = self.window + (self.length - 1) * self.step
            spectra = shared_spectra(self.panel, prepared, window=self.window, span=span, center=self.options.center)
        outcomes = []
        told: set[object] = set()
        for start, cut in zip(self.starts, cuts, strict=True):
            outcome, notices = self._count_window(cut, spectra.get(start))
            outcome["notices"] = []
            for notice in notices:
                kind = (notice.code, notice.severity)
                outcome["notices"].append({"code": notice.code} if kind in told else vars(notice))
                told.add(kind)
            outcome["wild_cells"] = [vars(cell) for cell in cut.panel.wild_cells if cell not in told]
            told.update(cut.panel.wild_cells)
            outcomes.append(outcome)
        return outcomes

    def _count_window(self, cut: Cut, spectrum: Spectrum | None) -> tuple[Outcome, list[Notice]]:
        options = self.options
        method = METHODS[options.method]
        panel = cut.panel
        if cut.refusal:
            return _not_counted(panel, cut.refusal)
        check_levels = may_trend(panel.values, panel.inferred)
        try:
            if spectrum is None or spectrum.is_rank_deficient or check_levels:
                sample, panel, *_ = decompose_data(panel, options)
            else:
                sample = Sample(spectrum)
            ranked = settle_rank(sample)
            verdict = reach_verdict(ranked, method, options.tuning)
        except InputError as error:
            return _not_counted(panel, error.detail)
        count = verdict.counted
        notices = list(panel.notices)
        if check_levels:
            notices += levels_notices(
                ranked.sample,
                count.q,
                raw=panel.values,
                transform=options.transform,
                has_codes=self.has_codes,
                names=panel.column_names(),
                inferred=panel.inferred,
            )
        outcome = Outcome(
            n=len(panel.rows),
            p=panel.p,
            q_hat=int(count.q),
            sigma2_hat=None if count.sigma2 is None else float(count.sigma2),
            q_major=None if count.q_major is None else int(count.q_major),
            q_range=None if count.q_range is None else [*map(int, count.q_range)],
            q_major_probability=count.q_major_probability,
            first_share=sample.spectrum.first_share,
            absorption_ratio=sample.spectrum.absorption_ratio,
        )
        if panel.known:
            outcome["known"] = {"factors": list(panel.known.names), "variance_share": panel.known.variance_share}
        return outcome, notices + doubts(ranked, method, options.tuning, verdict)


def count_block(block: WindowBlock) -> list[Outcome]:
    """Count a block's windows. A plain function, so that a pool of processes can take it."""
    return block.count()


def _not_counted(panel: Panel, reason: str) -> tuple[Outcome, list[Notice]]:
    outcome = Outcome(n=len(panel.rows), p=len(panel.columns), q_hat=None, sigma2_hat=None, q_major=None, q_range=None)
    return outcome, [Notice("window_not_counted", reason)]
