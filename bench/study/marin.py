"""The figures of Marín's paper. His PHOLD sends every event to a random LP."""

from statistics import mean

from programs import table
from study import plot
from study.lab import Lab, rate
from study.runs import Run

WORKERS = 16
END = 300


def run(lab: Lab, lps: int, events: int, model: str = "", flags: str = "") -> Run:
    return lab.run(f"rings --shape random --lookahead 0 --lps {WORKERS * lps} --tokens {events} "
                   f"--hops 1000000 {model}", END,
                   f"--simulate {WORKERS} --machine workstation --vary bsp {flags}")


def thirds(lab: Lab, watched: Run) -> list[range]:
    """The supersteps of the second half of each third of the run, when the limit has settled."""
    def first_from(sixths: int) -> int:
        times = watched["superstep_gvt"]
        return next((at for at, time in enumerate(times) if time >= END * lab.length * sixths / 6),
                    len(times) - 1)

    return [range(first_from(sixths), first_from(sixths + 1)) for sixths in (1, 3, 5)]


def mean_of(watched: Run, key: str, supersteps: range) -> float:
    return float(mean(watched[f"superstep_{key}"][at] for at in supersteps))


def limits(lab: Lab) -> str:
    fixed = [4, 8, 16, 32, 64, 128]
    rows = []
    series = {}
    for lps, events in (128, 1), (16, 8), (1, 128):
        automatic = run(lab, lps, events)
        name = f"({lps}, {events})"
        times = series[name] = [
            rate(automatic) / rate(run(lab, lps, events, flags=f"--event-limit {limit}"))
            for limit in fixed]
        rows.append([name, *(f"{time:.2f}" for time in times),
                     f"{mean_of(automatic, 'limit', thirds(lab, automatic)[2]):.0f}",
                     f"{1 / min(times) - 1:+.0%}"])
    about = "Run time with a fixed limit, over that with the automatic one"
    head = ["LPs per worker, events per LP", "Limit: 4", *map(str, fixed[1:]), "Automatic: limit",
            "time against the best"]
    return table(head, rows) + lab.draw(
        "limits", about, plot.lines(about, "events per superstep", fixed, series))


def phases(lab: Lab) -> str:
    third = END * lab.length / 3
    rows = []
    for name, model in (("biased delays in the middle third",
                         f"--biased-from {third:g} --biased-until {2 * third:g}"),
                        ("twice the events after the first third", f"--double-at {third:g}")):
        watched = run(lab, 16, 8, model)

        def growth(key: str, steps: range) -> int:
            totals = watched[f"superstep_{key}"]
            return int(totals[steps.stop] - totals[steps.start])

        parts = thirds(lab, watched)
        rows.append([
            name, *(", ".join(f"{mean_of(watched, key, part):.0f}" for part in parts)
                    for key in ("limit", "list")),
            ", ".join(f"{1 - growth('undone', part) / growth('executed', part):.0%}"
                      for part in parts),
            f"{mean(watched['superstep_barred']):.1%}"])
    return table(["By thirds of the run", "Limit", "Event list, as estimated", "Efficiency",
                  "Supersteps that reach the barrier"], rows)
