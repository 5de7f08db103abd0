"""What every experiment works with. An experiment returns the Markdown for its place in the manual,
and may draw a plot."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from study.runs import Run, Runner


@dataclass(frozen=True)
class Lab:
    runner: Runner
    plots: Path
    length: float  # multiplies every end time

    @lru_cache(maxsize=None)
    def all(self, model: str, end: float, flags: str) -> list[Run]:
        return self.runner.all(f"{model} --end {end * self.length:g}", flags)

    def run(self, model: str, end: float, flags: str) -> Run:
        [run] = self.all(model, end, flags)
        return run

    def draw(self, name: str, about: str, svg: str) -> str:
        (self.plots / f"{name}.svg").write_text(svg, "utf-8")
        return f"\n\n![{about}]({self.plots.name}/{name}.svg)"


def rate(run: Run) -> float:
    """In millions of events a second."""
    return float(run["event_rate"]) / 1e6


def short_name(run: Run) -> str:
    return str(run["policy"]).partition("::")[2]
