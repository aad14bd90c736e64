"""Monte Carlo experiments: draw from a spiked model, count with the estimator's own methods, and tally."""

from estimator.simulation.cells import Cell, summarize
from estimator.simulation.chunks import Chunk, Plan, Tally, run_chunk
from estimator.simulation.experiment import Experiment, Published
from estimator.simulation.model import Model, Noise

__all__ = [
    "Cell",
    "Chunk",
    "Experiment",
    "Model",
    "Noise",
    "Plan",
    "Published",
    "Tally",
    "run_chunk",
    "simulate",
    "summarize",
]


def simulate(*experiments: Experiment, replications: int = 1000, seed: int) -> list[Cell]:
    """Run the experiments in this process. The cells are those that the service gives for the same seed."""
    plan = Plan(experiments, replications, seed)
    return summarize(plan, (run_chunk(plan.chunk(position)) for position in range(len(plan))))
