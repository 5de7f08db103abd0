"""Mikida and Kale's experiments, and ORCHESTRA beside the algorithms that it builds on."""

from dataclasses import dataclass, replace

from programs import table
from study import plot
from study.lab import Lab, rate, short_name
from study.runs import Run, reductions_per_gvt

MACHINE = "--machine blue_waters --memory 16M"
SIZES = (1, 4, 8)


@dataclass(frozen=True)
class Setup:
    name: str
    model: str
    end: float
    unit: float  # of virtual time: the width of a bucket "of size 1"
    workers: int

    def run(self, lab: Lab, flags: str) -> Run:
        return lab.run(self.model, self.end, f"--simulate {self.workers} {MACHINE} {flags}")

    def bucketed(self, lab: Lab, size: int = 1) -> Run:
        return self.run(lab, f"--vary gvt --only Bucketed --bucket-width {size * self.unit:g}")


@dataclass(frozen=True)
class Published:
    buckets: tuple[float, float, float]  # table 1: in each GVT, for the three sizes
    reductions: float  # table 2: for each GVT, at size 1
    efficiency: tuple[int, int, int]  # table 3: Blocking, Phased, Bucketed
    lag: float  # table 4: at size 1


def phold(variant: str) -> Setup:
    return Setup(f"PHOLD {variant}",
                 f"phold --variant {variant} --lps 4096 --events-per-lp 4 --grain 200", 48, 1, 64)


def dragonfly(pattern: str) -> Setup:
    shape = "--routers-per-group 16 --global-links 1 --terminals 8"
    # Few packets get through under `worst`, so it takes longer for as many events.
    return Setup(f"Dragonfly {pattern}", f"dragonfly --pattern {pattern} {shape}",
                 1.6e7 if pattern == "worst" else 2e6, 16000, 136)


def traffic(variant: str) -> Setup:
    return Setup(f"Traffic {variant}", f"traffic --variant {variant} --grid 64 --cars 4", 48, 1, 64)


TWELVE = {
    phold("base"): Published((1.01, 1.00, 1.00), 1.98, (97, 95, 96), 0.12),
    phold("work"): Published((1.00, 1.00, 1.00), 1.98, (76, 52, 53), 0.17),
    phold("event"): Published((1.00, 1.00, 1.00), 1.98, (84, 60, 61), 0.18),
    phold("combo"): Published((1.00, 1.00, 1.00), 1.99, (92, 31, 31), 0.16),
    dragonfly("uniform"): Published((10.59, 2.79, 2.25), 1.00, (73, 36, 36), 0.36),
    dragonfly("transpose"): Published((3.02, 1.12, 1.00), 1.00, (78, 27, 28), 0.64),
    dragonfly("worst"): Published((12.08, 3.19, 1.58), 1.00, (91, 2, 2), 3.18),
    dragonfly("neighbor"): Published((82.74, 22.75, 12.64), 1.01, (77, 67, 68), 12.30),
    traffic("base"): Published((1.27, 1.03, 1.00), 1.58, (93, 55, 55), 0.26),
    traffic("src"): Published((1.00, 1.00, 1.00), 1.92, (93, 16, 16), 0.32),
    traffic("dest"): Published((1.19, 1.00, 1.00), 1.57, (93, 52, 53), 1.67),
    traffic("route"): Published((1.00, 1.00, 1.00), 1.99, (95, 15, 15), 0.31),
}


def gvt(lab: Lab) -> str:
    rows = []
    gains: dict[str, list[float]] = {"Mattern": [], "Bucketed": []}
    for each, published in TWELVE.items():
        blocking = max((each.run(lab, f"--vary gvt --only Blocking --gvt-period {period}")
                        for period in (32, 128, 512)), key=rate)
        runs = [blocking, each.run(lab, "--vary gvt --only Mattern"), each.bucketed(lab)]
        for values, run in zip(gains.values(), runs[1:]):
            values.append(rate(run) / rate(blocking))
        rows.append([each.name, *(f"{rate(run):.1f}" for run in runs),
                     *(f"{run['efficiency']:.0%} ({theirs}%)"
                       for run, theirs in zip(runs, published.efficiency)),
                     f"{reductions_per_gvt(runs[1]):.1f}",
                     f"{reductions_per_gvt(runs[2]):.2f} ({published.reductions:.2f})"])
    head = ["Model", "Rate: Blocking", *gains, "Efficiency: Blocking", *gains,
            "Reductions per GVT: Mattern", "Bucketed"]
    about = "Event rate over that of Blocking"
    return table(head, rows) + lab.draw(
        "gvt", about, plot.bars(about, [each.name for each in TWELVE], gains))


def drift(lab: Lab) -> str:
    runs = {end: replace(dragonfly("worst"), end=end).bucketed(lab) for end in (1e6, 4e6, 1.6e7)}
    return table(["Dragonfly worst until", *(f"{end * lab.length / 1e6:g} µs" for end in runs)],
                 [["Efficiency", *(f"{run['efficiency']:.0%}" for run in runs.values())]])


def buckets(lab: Lab) -> str:
    rows = []
    for each, published in TWELVE.items():
        runs = [each.bucketed(lab, size) for size in SIZES]
        passed = [each.end * lab.length / (size * each.unit) / run["gvt_rounds"]
                  for size, run in zip(SIZES, runs)]
        rows.append([each.name, *(f"{rate(run) / rate(runs[0]) - 1:+.0%}" for run in runs[1:]),
                     *(f"{ours:.2f} ({theirs:.2f})"
                       for ours, theirs in zip(passed, published.buckets)),
                     f"{runs[0]['cancellation_lag'] / each.unit:.2f} ({published.lag:.2f})"])
    return table(["Model", "Rate against size 1: size 4", "8", "Buckets per GVT: size 1", "4", "8",
                  "Lag of a cancellation, in buckets"], rows)


def scaling(lab: Lab) -> str:
    workers = [16, 64, 256]
    rows = []
    for each in phold("base"), phold("combo"):
        large = replace(each, model=each.model.replace("4096", "32768"), end=12)
        rates = [rate(replace(large, workers=count).bucketed(lab)) for count in workers]
        rows.append([each.name, *(f"{value:.1f}" for value in rates),
                     f"{rates[-1] / rates[0]:.1f}"])
    return table(["Model", "Rate: 16 workers", "64", "256", "Gain from 16 to 256"], rows)


def holding(lab: Lab) -> str:
    def sent(run: Run) -> int:
        return int(run["remote_events"] + run["anti_events"])

    rows = []
    for each in TWELVE:
        def hold(policy: str, cutoff: int) -> Run:
            return each.run(lab, f"--vary hold --only {policy} --bucket-width {each.unit:g} "
                                 f"--hold-cutoff {cutoff * each.unit:g}")

        free = each.bucketed(lab)
        best = [max(((hold(policy, cutoff), cutoff) for cutoff in (2, 4, 8, 16)),
                    key=lambda pair: rate(pair[0])) for policy in ("Fixed", "UntilDue")]
        fixed = best[0][0]
        rows.append([each.name,
                     *(f"{rate(run) / rate(free):.2f} ({cutoff})" for run, cutoff in best),
                     f"{rate(hold('Adaptive', 1)) / rate(free):.2f}",
                     f"{max(1, sent(fixed)) / max(1, sent(free)) - 1:+.0%}",
                     f"{free['efficiency']:.0%} to {fixed['efficiency']:.0%}"])
    return table(["Model", "Rate against no holding: `Fixed`", "`UntilDue`", "`Adaptive`",
                  "Under `Fixed`: events sent", "efficiency"], rows)


def orchestra(lab: Lab) -> str:
    runs = lab.all("phold --lps 16384 --events-per-lp 4", 16,
                   "--simulate 256 --machine blue_waters,threads=16,handoff=200e-9 --vary gvt")
    return table(["`gvt::`", "Rate", "µs between GVTs", "Reductions per GVT", "Time idle"], [
        [f"`{short_name(run)}`", f"{rate(run):.1f}",
         f"{1e6 * run['wall_seconds'] / run['gvt_rounds']:.0f}", f"{reductions_per_gvt(run):.2f}",
         f"{run['idle_seconds'] / run['workers'] / run['wall_seconds']:.0%}"] for run in runs])
