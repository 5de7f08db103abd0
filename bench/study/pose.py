"""The experiments of Wilmarth's thesis on POSE."""

from programs import table
from study import plot
from study.lab import Lab, rate, short_name
from study.runs import Run

MACHINE = "--machine tungsten --memory 64M"
SYNTHETIC = "synthetic --lps 8192"


def strategies(lab: Lab) -> str:
    def runs(workers: int, model: str = SYNTHETIC) -> list[Run]:
        return lab.all(model, 1500, f"--simulate {workers} {MACHINE} --vary sync")

    alone = rate(lab.run(SYNTHETIC, 1500, f"--simulate 1 {MACHINE} --vary sync --only TimeWarp"))
    few, many, uneven = runs(4), runs(128), runs(128, f"{SYNTHETIC} --distribution imbalanced")
    rows = [[f"`{short_name(own[0])}`", *(f"{rate(run) / alone:.1f}" for run in own),
             *(f"{run['efficiency']:.0%}" for run in own[1:]),
             *(f"{run['executed_events'] / (run['multi_events'] or run['executed_events']):.2f}"
               for run in own[:2])] for own in zip(few, many, uneven)]
    about = "Speed-up on 128 workers"
    series = {name: [rate(run) / alone for run in each]
              for name, each in (("even", many), ("imbalanced", uneven))}
    return table(["Strategy", "Speed-up: 4 workers", "128", "128, imbalanced", "Efficiency: 128",
                  "128, imbalanced", "Events in a multi-event: 4", "128"], rows) + lab.draw(
        "strategies", about, plot.bars(about, [short_name(run) for run in many], series))


def rings(lab: Lab) -> str:
    def run(policy: str, workers: int, flags: str = "") -> Run:
        return lab.run("rings --lps 10240 --stride 997", 60,
                       f"--simulate {workers} {MACHINE} --vary sync --only {policy} {flags}")

    alone = rate(run("TimeWarp", 1))
    rows = []
    for when, flags in ("all the time", ""), ("when idle", "--gvt-period 1000000000"):
        for policy in "Optimistic", "Adept":
            runs = [run(policy, workers, flags) for workers in (2, 16, 64)]
            rows.append([f"`{policy}`", when, *(f"{rate(each) / alone:.1f}" for each in runs),
                         f"{runs[0]['peak_bytes'] / 2**20:.1f}"])
    return table(["Strategy", "GVT", "Speed-up: 2 workers", "16", "64", "MiB a worker, on 2"], rows)


def teams(lab: Lab) -> str:
    sizes = (32, 8, 2, 1)
    runs = [lab.run(f"phold --lps {16384 // size} --events-per-lp {size} --remote 0.5 "
                    f"--state-bytes {256 * size}", 16, f"--simulate 16 {MACHINE} --vary checkpoint")
            for size in sizes]
    return table(["Members of a team", *map(str, sizes)], [
        ["Rate", *(f"{rate(run):.2f}" for run in runs)],
        ["Efficiency", *(f"{run['efficiency']:.0%}" for run in runs)]])


def streaming(lab: Lab) -> str:
    twenty = "--batch-events 20 --batch-age 2e-3"
    rows = []
    for name, flags in [("None", "--batch-events 1"), ("Streaming", f"{twenty} --no-urgent"),
                        ("Mesh streaming", f"{twenty} --no-urgent --mesh"),
                        ("Priority streaming", twenty)]:
        runs = [lab.run(SYNTHETIC, 1500,
                        f"--simulate {count} {MACHINE} --vary sync --only Adept {flags}")
                for count in (8, 64)]
        rows.append([name, *(cell for run in runs for cell in (
            f"{rate(run):.2f}", f"{run['messages']:,}"))])
    return table(["Batching", "8 workers: rate", "packets", "64 workers: rate", "packets"], rows)


def network(lab: Lab) -> str:
    workers = (8, 16, 32, 64)
    rows = []
    for radix in 4, 8, 12:
        model = f"torus --radix {radix} --dimensions 3 --pattern uniform --messages 8"
        rates = [rate(lab.run(model, 1e15, f"--simulate {count} {MACHINE} --vary sync"))
                 for count in workers]
        rows.append([f"{radix ** 3:,}", f"{rates[0]:.2f}",
                     *(f"{after / before:.2f}" for before, after in zip(rates, rates[1:]))])
    return table(["Nodes", "Rate: 8 workers", "Gain from doubling: to 16", "32", "64"], rows)


def balancing(lab: Lab) -> str:
    def row(name: str, model: str) -> list[str]:
        plain, *others = lab.all(f"{model} --grain 1000", 64,
                                 "--simulate 64 --machine workstation --vary balance")
        return [f"{name}: `{model.partition(' ')[2]}`", f"{rate(plain):.1f}",
                *(f"{rate(run) / rate(plain):.2f} ({run['migrations']:,})" for run in others)]

    rows = [row("PHOLD", f"phold --variant {variant} --lps 4096 --events-per-lp 2")
            for variant in ("base", "work", "combo")]
    rows += [row("Traffic", f"traffic --variant {variant} --cars 2")
             for variant in ("base", "dest", "route")]
    return table(["Model", "`None`, M events/s", "`Work`", "`VirtualTime`", "`Speculation`",
                  "`Backlog`"], rows)
