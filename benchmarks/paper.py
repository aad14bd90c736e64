"""Rerun the twelve tables of Passemier and Yao (2011), and write docs/paper.md with its plots."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from estimator.simulation import Cell, Published, simulate
from estimator.simulation.presets import PRESETS

DOCS = Path(__file__).parents[1] / "docs"
REPLICATIONS, SEED = 5000, 2011
MAIN_TABLES = (1, 2, 3, 4, 5, 6, 7, 8, 12)
CONSTANTS = (2, 3, 4)
# Tables 10 and 11 don't say how many replications they had.
ASSUMED_REPLICATIONS = 1000

FIGURES = {"accuracy": "Accuracy", "mean": "Mean", "variance": "Variance", "sigma2_mean": "Mean σ̂²"}
TITLES = {
    1: "Model 1, σ² = 1 known, p/n = 0.3",
    2: "Model 1, σ² = 1 known, p/n = 0.6",
    3: "Model 2, σ² = 1 known",
    4: "Model 1, σ² = 1 unknown, p/n = 0.3",
    5: "Model 1, σ² = 1 unknown, p/n = 0.6",
    6: "Model 2, σ² = 1 unknown",
    7: "Model 1, σ² = 500 unknown",
    8: "Model 2, σ² = 500 unknown",
    9: "against Harding",
    10: "against Kritchman and Nadler, p = 64",
    11: "against Kritchman and Nadler, p = 1024",
    12: "equal spikes, σ² = 1 known",
}
PLOTS = {
    "known": ("σ² = 1, known", (1, 2, 3)),
    "unknown": ("σ² = 1, unknown", (4, 5, 6)),
    "unknown_500": ("σ² = 500, unknown", (7, 8)),
    "equal_spikes": ("Equal spikes, σ² = 1, known", (12,)),
}


def run(tables: Iterable[int], threshold_constant: float | None = None) -> list[Cell]:
    """The cells of these tables; with a constant, those of `gap` at that constant."""
    experiments = [row for table in tables for row in PRESETS[f"table{table}"]]
    if threshold_constant:
        experiments = [replace(row, methods=("gap",), threshold_constant=threshold_constant) for row in experiments]
    return simulate(*experiments, replications=REPLICATIONS, seed=SEED)


def printed(cell: Cell) -> Published:
    assert cell.paper is not None
    return cell.paper


def of_tables(cells: Iterable[Cell], *tables: int) -> list[Cell]:
    return [cell for cell in cells if printed(cell).table in tables]


def z_score(cell: Cell) -> float:
    """Ours less the paper's, in standard errors of that difference: for the accuracy if printed, else the mean."""
    paper = printed(cell)
    theirs = paper.replications or ASSUMED_REPLICATIONS
    if paper.accuracy is not None:
        pooled = (cell.accuracy * REPLICATIONS + paper.accuracy * theirs) / (REPLICATIONS + theirs)
        difference, variance = cell.accuracy - paper.accuracy, pooled * (1 - pooled)
    else:
        assert paper.mean is not None
        assert paper.variance is not None
        difference = cell.mean - paper.mean
        variance = (cell.variance * REPLICATIONS + paper.variance * theirs) / (REPLICATIONS + theirs)
    return difference / math.sqrt(variance * (1 / REPLICATIONS + 1 / theirs))


def agreeing(cells: Sequence[Cell]) -> str:
    return f"{sum(abs(z_score(cell)) <= 3 for cell in cells)} of {len(cells)}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def comparison(cells: Sequence[Cell]) -> str:
    names = [name for name in FIGURES if name == "accuracy" or getattr(printed(cells[0]), name) is not None]

    def both(cell: Cell, name: str) -> str:
        theirs = getattr(printed(cell), name)
        return f"{getattr(cell, name):.3f}" + ("" if theirs is None else f" ({theirs:.3f})")

    def row(cell: Cell) -> dict[str, object]:
        z = z_score(cell)
        return {
            "Model": printed(cell).model,
            "Method": f"`{cell.method}`",
            "p": cell.p,
            "n": cell.n,
            **{FIGURES[name]: both(cell, name) for name in names},
            "z": f"**{z:+z.1f}**" if abs(z) > 3 else f"{z:+z.1f}",
        }

    rows = [row(cell) for cell in cells]
    # What all the rows share stands in the table's title.
    shared = {column for column in ("Model", "Method", "p") if len({each[column] for each in rows}) == 1}
    header = [column for column in rows[0] if column not in shared]
    return markdown_table(header, ([each[column] for column in header] for each in rows))


def plot(cells: Sequence[Cell], title: str, path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(title)
    models = sorted({printed(cell).model for cell in cells})
    for axes, ratio in zip(figure.subplots(1, 2, sharey=True), (0.3, 0.6), strict=True):
        for model, colour in zip(models, ("#0072b2", "#d55e00"), strict=True):
            line = [cell for cell in cells if printed(cell).model == model and math.isclose(cell.p / cell.n, ratio)]
            sizes, theirs = [cell.n for cell in line], [printed(cell).accuracy for cell in line]
            axes.plot(sizes, [cell.accuracy for cell in line], ".-", color=colour, label=f"{model}, ours")
            low, high = zip(*(cell.accuracy_interval for cell in line), strict=True)
            axes.fill_between(sizes, low, high, color=colour, alpha=0.2, linewidth=0)
            if None not in theirs:
                axes.plot(sizes, theirs, "D", color=colour, fillstyle="none", label=f"{model}, paper")
        axes.set(title=f"p/n = {ratio}", xlabel="n", xticks=sizes)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("share of right counts")
    figure.axes[1].legend(loc="lower right")
    figure.savefig(path, dpi=100, metadata={"Software": None})


def summary(cells: Sequence[Cell]) -> list[str]:
    main, rivals = of_tables(cells, *MAIN_TABLES), of_tables(cells, 9, 10, 11)
    return [
        "# The paper, reproduced",
        "The twelve tables of Passemier and Yao (2011), *On determining the number of spikes in a high-dimensional "
        "spiked population model*, beside spikegap's own runs of them. `python -m benchmarks.paper` writes this page, "
        f"from {REPLICATIONS:,} replications a cell. `spikegap simulate --preset table3 --replications {REPLICATIONS} "
        f"--seed {SEED}` gives one table of it.",
        "z is our figure less the paper's, in standard errors of that difference. It is for the accuracy where the "
        f"paper prints one, and otherwise for the mean. In Tables 1–8 and 12, **{agreeing(main)}** cells have |z| ≤ 3; "
        f"the largest is {max(abs(z_score(cell)) for cell in main):.1f}. In Tables 9–11, the comparisons with other "
        f"methods, {agreeing(rivals)} do. The others are in bold below. Tables 10 and 11 don't state their "
        f"replications; z assumes {ASSUMED_REPLICATIONS:,}.",
    ]


def disagreements(cells: Sequence[Cell]) -> list[str]:
    by_constant = {constant: run((*MAIN_TABLES, 10, 11), constant) for constant in CONSTANTS}
    constants = markdown_table(
        [
            "C",
            "Tables 1–8 and 12: cells within 3",
            "Tables 10–11: `gap` cells within 3",
            "Table 3, (30, 100)",
            "A2'",
            "B2'",
        ],
        (
            [
                constant,
                agreeing(of_tables(runs, *MAIN_TABLES)),
                agreeing(of_tables(runs, 10, 11)),
                *(f"{cell.accuracy:.3f} ({printed(cell).accuracy})" for cell in runs if is_telling(cell)),
            ]
            for constant, runs in by_constant.items()
        ),
    )
    skewed = next(cell for cell in of_tables(cells, 12) if printed(cell).model == "Model 4")
    unit, scaled = of_tables(cells, 4)[0], of_tables(cells, 7)[0]
    too_many = [
        sum(share for q, share in cell.distribution.items() if q > len(cell.spikes))
        for cell in of_tables(cells, *range(1, 9))
    ]
    return [
        "## Where the text and the tables disagree",
        "**The constant.** The text sets the threshold d_n = C·√(2 ln ln n)·β/n^(2/3) with C = 4. Tables 1–8 and 12 "
        "come from C = 2, which is spikegap's default. Tables 10 and 11 fit C = 3 best, so their presets use it; "
        "even so, several of their cells differ by more than chance. "
        "The last three columns are accuracies, with the paper's in brackets.",
        constants,
        f'**"MSE" is the variance.** For Model 4 at ({skewed.p}, {skewed.n}), Table 12 prints an MSE of '
        f"{printed(skewed).variance}. We measure a variance of {skewed.variance:.2f} and a mean squared error of "
        f"{skewed.mse:.2f}. This page and the API call that column `variance`.",
        "**The definition of the count** asks that δ_(n,j) ≥ d_n for every k ≤ j, where δ_(n,k) is meant.",
        "**The spikes of Table 9** are listed as α but are factor variances α′: each is 1 less than in Model 1, which "
        "the paper takes from the same source. The preset adds the 1.",
        "**Misplaced frequencies.** The frequencies in the first row of Table 3 sum to 0.923. The first row of Table 4 "
        "puts 0.125 under a count of 7, though its mean puts it under 6.",
        f"**Table 7 is low at ({unit.p}, {unit.n}).** With σ² unknown the count doesn't depend on σ², so this cell "
        f"and Table 4's estimate one number. They print {printed(scaled).accuracy} and {printed(unit).accuracy}; "
        f"we measure {scaled.accuracy:.3f} and {unit.accuracy:.3f}.",
        f"**The slight over-estimation doesn't fade at these sizes.** `gap` counts too many in {min(too_many):.0%} to "
        f"{max(too_many):.0%} of the draws in every cell of Tables 1–8, so its accuracy levels off short of 1.",
        "**The rivals' rows** are the least reproducible. The paper gives Harding's own results, and only outlines his "
        "method; `harding` follows that outline. `kritchman_nadler` uses those authors' corrected noise estimate, "
        "where the paper says that they use the mean of the remaining eigenvalues.",
    ]


def is_telling(cell: Cell) -> bool:
    """Whether the cell is one of those that show the most about the constant."""
    return (printed(cell).table, cell.p) == (3, 30) or printed(cell).model.endswith("'")


def plots(cells: Sequence[Cell]) -> list[str]:
    blocks = [
        "## Accuracy against n",
        "The bands are our 95% intervals. For equal spikes the paper prints no accuracy.",
    ]
    (DOCS / "images").mkdir(parents=True, exist_ok=True)
    for name, (title, tables) in PLOTS.items():
        plot(of_tables(cells, *tables), title, DOCS / "images" / f"paper_{name}.png")
        blocks.append(f"![Accuracy against n: {title}](images/paper_{name}.png)")
    return blocks


def tables(cells: Sequence[Cell]) -> list[str]:
    models = {printed(cell).model: cell.spikes for cell in cells if printed(cell).table != 9}
    blocks = [
        "## The tables",
        "Each figure is ours, with the paper's in brackets. The method is `gap` unless one is named. "
        "Mean and variance are those of the count. "
        "The spikes of Table 9 differ a little from size to size, and are close to Model 1's.",
        markdown_table(
            ["Model", "Spikes, as multiples of σ²"],
            ([name, ", ".join(f"{alpha:g}" for alpha in spikes)] for name, spikes in sorted(models.items())),
        ),
    ]
    for table, title in TITLES.items():
        blocks += [f"### Table {table}: {title}", comparison(of_tables(cells, table))]
    return blocks


def main() -> None:
    with threadpool_limits(1):
        cells = run(TITLES)
        blocks = [*summary(cells), *disagreements(cells), *plots(cells), *tables(cells)]
    wrapped = (block if block[0] in "|!" else textwrap.fill(block, 120, break_on_hyphens=False) for block in blocks)
    (DOCS / "paper.md").write_text("\n\n".join(wrapped) + "\n", encoding="utf-8")
    print(f"Wrote {DOCS / 'paper.md'}")


if __name__ == "__main__":
    main()
