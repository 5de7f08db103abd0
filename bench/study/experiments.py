"""The experiments. Each returns the Markdown for its place in the manual, and may draw a plot."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from programs import table
from study import plot
from study.runs import Run, Runner, reductions_per_gvt

MACHINE = "--simulate 64 --memory 16M"


@dataclass(frozen=True)
class Configuration:
    name: str
    model: str
    end: float
    unit: float  # of virtual time: the width of a bucket "of size 1"
    efficiency: tuple[int, int, int]  # Mikida and Kale's table 3: Blocking, Phased, Bucketed
    reductions: tuple[float, float, float]  # their table 2: buckets of size 1, 4 and 8


def phold(variant: str) -> tuple[str, str, float, float]:
    return (f"PHOLD {variant}",
            f"phold --variant {variant} --lps 2048 --events-per-lp 2 --grain 200", 48, 0.25)


def dragonfly(pattern: str) -> tuple[str, str, float, float]:
    return f"Dragonfly {pattern}", f"dragonfly --pattern {pattern} --terminals 2", 2e6, 4000


def traffic(variant: str) -> tuple[str, str, float, float]:
    return f"Traffic {variant}", f"traffic --variant {variant} --grid 32 --cars 4", 64, 0.25


TWELVE = [
    Configuration(*phold("base"), (97, 95, 96), (1.98, 2.00, 2.03)),
    Configuration(*phold("work"), (76, 52, 53), (1.98, 2.00, 2.02)),
    Configuration(*phold("event"), (84, 60, 61), (1.98, 2.00, 2.01)),
    Configuration(*phold("combo"), (92, 31, 31), (1.99, 2.00, 2.00)),
    Configuration(*dragonfly("uniform"), (73, 36, 36), (1.00, 1.06, 1.72)),
    Configuration(*dragonfly("transpose"), (78, 27, 28), (1.00, 1.47, 1.90)),
    Configuration(*dragonfly("worst"), (91, 2, 2), (1.00, 1.02, 1.03)),
    Configuration(*dragonfly("neighbor"), (77, 67, 68), (1.01, 1.01, 1.01)),
    Configuration(*traffic("base"), (93, 55, 55), (1.58, 1.82, 1.98)),
    Configuration(*traffic("src"), (93, 16, 16), (1.92, 2.00, 2.00)),
    Configuration(*traffic("dest"), (93, 52, 53), (1.57, 1.99, 2.05)),
    Configuration(*traffic("route"), (95, 15, 15), (1.99, 2.00, 2.00)),
]


@dataclass(frozen=True)
class Lab:
    runner: Runner
    plots: Path
    length: float  # multiplies every end time

    @lru_cache(maxsize=None)
    def run(self, model: str, end: float, flags: str) -> Run:
        return self.runner.one(f"{model} --end {end * self.length:g}", flags)

    def bucketed(self, each: Configuration, size: int = 1, machine: str = MACHINE) -> Run:
        return self.run(each.model, each.end,
                        f"{machine} --vary gvt --only Bucketed --bucket-width {size * each.unit:g}")

    def draw(self, name: str, about: str, svg: str) -> str:
        (self.plots / f"{name}.svg").write_text(svg, "utf-8")
        return f"\n\n![{about}]({self.plots.name}/{name}.svg)"


def rate(run: Run) -> float:
    """In millions of events a second."""
    return float(run["event_rate"]) / 1e6


def gvt(lab: Lab) -> str:
    names = ["Blocking", "Mattern", "Bucketed"]
    rows = []
    gains: dict[str, list[float]] = {"Mattern": [], "Bucketed": []}
    for each in TWELVE:
        flags = f"{MACHINE} --vary gvt --only"
        blocking = max((lab.run(each.model, each.end, f"{flags} Blocking --gvt-period {period}")
                        for period in (32, 128)), key=rate)
        runs = [blocking, lab.run(each.model, each.end, f"{flags} Mattern"), lab.bucketed(each)]
        for name, run in zip(names[1:], runs[1:]):
            gains[name].append(rate(run) / rate(blocking))
        rows.append([each.name, *(f"{rate(run):.1f}" for run in runs),
                     *(f"{run['efficiency']:.0%} ({published}%)"
                       for run, published in zip(runs, each.efficiency)),
                     *(f"{reductions_per_gvt(run):.2f}" for run in runs[1:])])
    head = ["Model", "Rate: Blocking", *names[1:], "Efficiency: Blocking", *names[1:],
            "Reductions per GVT: Mattern", "Bucketed"]
    about = "Event rate over that of Blocking"
    return table(head, rows) + lab.draw(
        "gvt", about, plot.bars(about, [each.name for each in TWELVE], gains))


def buckets(lab: Lab) -> str:
    rows = []
    for each in TWELVE[0], TWELVE[3], TWELVE[4], TWELVE[8]:
        runs = [lab.bucketed(each, size) for size in (1, 4, 8)]
        rows.append([each.name, *(f"{rate(run):.1f}" for run in runs),
                     *(f"{reductions_per_gvt(run):.2f} ({published:.2f})"
                       for run, published in zip(runs, each.reductions))])
    return table(["Model", "Rate: size 1", "4", "8", "Reductions per GVT: size 1", "4", "8"], rows)


def scaling(lab: Lab) -> str:
    workers = [16, 64, 256]
    series = {}
    for each in TWELVE[0], TWELVE[3]:
        large = Configuration(each.name, each.model.replace("2048", "16384"), 12, each.unit,
                              each.efficiency, each.reductions)
        series[each.name] = [rate(lab.bucketed(large, 1, f"--simulate {count} --memory 16M"))
                             for count in workers]
    rows = [[name, *(f"{value:.1f}" for value in rates), f"{rates[-1] / rates[0]:.1f}"]
            for name, rates in series.items()]
    about = "Millions of events a second"
    return table(["Model", "Rate: 16 workers", "64", "256", "Gain from 16 to 256"], rows) + (
        lab.draw("scaling", about, plot.lines(about, "workers", workers, series)))


def holding(lab: Lab) -> str:
    def sent(run: Run) -> int:
        return int(run["remote_events"] + run["anti_events"])

    cutoffs = [16, 8]
    rows = []
    left: dict[str, list[float]] = {f"cutoff {cutoff}": [] for cutoff in cutoffs}
    for each in TWELVE:
        free = lab.bucketed(each)
        runs = [lab.run(each.model, each.end, f"{MACHINE} --vary hold --only Fixed --bucket-width "
                        f"{each.unit:g} --hold-cutoff {cutoff * each.unit:g}")
                for cutoff in cutoffs]
        for shares, run in zip(left.values(), runs):
            shares.append(sent(run) / max(1, sent(free)))
        rows.append([each.name, *(f"{shares[-1] - 1:+.0%}" for shares in left.values()),
                     *(f"{run['efficiency']:.0%}" for run in [free, *runs]),
                     *(f"{rate(run) / rate(free) - 1:+.0%}" for run in runs)])
    head = ["Model", "Events sent: cutoff 16", "8", "Efficiency: no holding", "16", "8",
            "Rate: cutoff 16", "8"]
    about = "Events and anti-events sent, as a share of those without holding"
    return table(head, rows) + lab.draw(
        "holding", about, plot.bars(about, [each.name for each in TWELVE], left))


def synthetic(lab: Lab, flags: str, grain: int = 1000) -> Run:
    return lab.run(f"synthetic --lps 2048 --grain {grain}", 4000,
                   f"--memory 16M --vary sync {flags}")


def speed_ups(lab: Lab, policy: str, workers: list[int], grain: int = 1000) -> list[float]:
    alone = synthetic(lab, "--only TimeWarp --simulate 1", grain)
    return [rate(synthetic(lab, f"--only {policy} --simulate {count}", grain)) / rate(alone)
            for count in workers]


def strategies(lab: Lab) -> str:
    workers = [4, 16, 64]
    series = {policy: speed_ups(lab, policy, workers) for policy in
              ("Optimistic", "Batched", "Window", "Speculative", "Adaptive", "Adept", "TimeWarp")}
    rows = []
    for policy, values in series.items():
        run = synthetic(lab, f"--only {policy} --simulate 64")
        rows.append([f"`{policy}`", *(f"{value:.1f}" for value in values),
                     f"{run['efficiency']:.0%}"])
    head = ["Strategy", "Speed-up: 4 workers", "16", "64", "Efficiency on 64"]
    return table(head, rows) + lab.draw(
        "strategies", "Speed-up", plot.lines("Speed-up", "workers", workers, series))


def streaming(lab: Lab) -> str:
    twenty = "--batch-events 20 --batch-age 20e-6"
    rows = []
    for name, flags in [("None", "--batch-events 1"), ("Streaming", f"{twenty} --no-urgent"),
                        ("Mesh streaming", f"{twenty} --no-urgent --mesh"),
                        ("Priority streaming", twenty), ("The default", "")]:
        runs = [synthetic(lab, f"--only Adept --simulate {count} {flags}", 0) for count in (8, 64)]
        rows.append([name, *(cell for run in runs for cell in (
            f"{rate(run):.1f}", f"{run['messages']:,}", f"{run['efficiency']:.0%}"))])
    return table(["Batching", "8 workers: rate", "packets", "efficiency",
                  "64 workers: rate", "packets", "efficiency"], rows)


def break_even(lab: Lab) -> str:
    workers = [2, 4, 16, 64]
    rows = []
    for grain in 0, 1000, 10000:
        values = speed_ups(lab, "Adept", workers, grain)
        point = next((str(count) for count, value in zip(workers, values) if value > 1), "none")
        rows.append([f"{grain:,} ns", *(f"{value:.1f}" for value in values), point])
    return table(["Grain", "Speed-up: 2 workers", "4", "16", "64", "Break-even point"], rows)


def limits(lab: Lab) -> str:
    fixed = [4, 8, 16, 32, 64, 128, 256]
    rows = []
    series = {}
    for lps, events in (128, 1), (16, 8), (1, 128):
        model = f"phold --lps {16 * lps} --events-per-lp {events} --remote 1 --lookahead 0"
        flags = "--simulate 16 --vary sync"
        automatic = lab.run(model, 60, flags)
        runs = [lab.run(model, 60, f"{flags} --event-limit {limit}") for limit in fixed]
        name = f"({lps}, {events})"
        times = series[name] = [rate(automatic) / rate(run) for run in runs]
        rows.append([name, *(f"{time:.2f}" for time in times), f"{1 / min(times) - 1:+.0%}"])
    about = "Run time with a fixed limit, over that with the automatic one"
    head = ["LPs per worker, events per LP", "Limit: 4", *map(str, fixed[1:]),
            "Automatic against the best"]
    return table(head, rows) + lab.draw(
        "limits", about, plot.lines(about, "events per superstep", fixed, series))


def balancing(lab: Lab) -> str:
    def row(name: str, model: str, end: float) -> list[str]:
        plain, *others = lab.runner.all(f"{model} --grain 1000 --end {end * lab.length:g}",
                                        "--simulate 64 --vary balance")
        return [f"{name}: `{model.partition(' ')[2]} --end {end * lab.length:g}`",
                f"{rate(plain):.1f}",
                *(f"{rate(run) / rate(plain):.2f} ({run['migrations']:,})" for run in others)]

    rows = [row("PHOLD", f"phold --variant {variant} --lps 4096 --events-per-lp 2", 64)
            for variant in ("base", "work", "combo")]
    rows += [row("Traffic", f"traffic --variant {variant} --cars 2", 64)
             for variant in ("base", "dest", "route")]
    return table(["Model", "`None`, M events/s", "`Work`", "`VirtualTime`", "`Speculation`"], rows)
