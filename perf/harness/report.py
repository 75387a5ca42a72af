"""Reports medians, ratios and their spread, as a table and a chart."""

import statistics
from pathlib import Path
from typing import Any, Iterable

NAMES = {"segue": "Segue", "vpp": "VPP", "testpmd": "testpmd"}
MOST_STARVED = 0.05


def spread(values: Iterable[float]) -> dict[str, float]:
    ordered = sorted(values)
    return {"median": statistics.median(ordered), "least": ordered[0], "most": ordered[-1]}


def text(figure: dict[str, float], digits: int = 1) -> str:
    median, least, most = (f"{figure[key]:.{digits}f}" for key in ("median", "least", "most"))
    return f"{median} ({least} to {most})"


def summarise(rounds: list[Any]) -> dict[str, Any]:
    """Compares forwarders in their best modes, with ratios taken within a round to limit drift."""

    def series(name: str, mode: str, key: str) -> list[float]:
        return [each[name][mode][key] for each in rounds]

    def ratio(above: list[float], below: list[float]) -> dict[str, float]:
        return spread(a / b for a, b in zip(above, below))

    ticks = [each["segue_engine_ticks"] for each in rounds if "segue_engine_ticks" in each]
    summary: dict[str, Any] = {"segue_engine_ticks": spread(ticks)} if ticks else {}
    rates = {}
    for name in filter(rounds[0].__contains__, [*NAMES, "headline"]):
        modes = {
            mode: {key: spread(series(name, mode, key)) for key in result}
            | {"lost": sum(series(name, mode, "sent")) - sum(series(name, mode, "received"))}
            for mode, result in rounds[0][name].items()
        }
        best = max(modes, key=lambda mode: statistics.median(series(name, mode, "mpps")))
        summary[name] = {"best_mode": best, "modes": modes}
        rates[name] = series(name, best, "mpps")
    summary["of_testpmd"] = ratio(rates["segue"], rates["testpmd"])
    if "copy" in rounds[0]["segue"]:
        copying = (series(name, "copy", "mpps") for name in ("segue", "testpmd"))
        summary["of_testpmd_copying"] = ratio(*copying)
    if "headline" in rates:
        summary["of_headline"] = ratio(rates["segue"], rates["headline"])
    if "vpp" in rates:
        fastest = min(
            (series("vpp", mode, "engine_ticks") for mode in rounds[0]["vpp"]),
            key=statistics.median,
        )
        summary["vpp_engine_ticks"] = spread(fastest)
        summary["engine_times_vpp"] = ratio(fastest, ticks)
        summary["memif_times_vpp"] = ratio(rates["segue"], rates["vpp"])
    return summary


def markdown(heading: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *rows))


def table(summaries: dict[str, Any]) -> str:
    columns = {
        "segue_engine_ticks": ("Segue engine, ticks", 1),
        "vpp_engine_ticks": ("VPP engine, ticks", 0),
        "engine_times_vpp": ("Engine, times VPP", 2),
        "memif_times_vpp": ("memif, times VPP", 2),
        "of_headline": ("memif, of per-flow", 2),
        "of_testpmd": ("memif, of testpmd", 2),
        "of_testpmd_copying": ("The same, both copying", 2),
    }
    keys = [key for key in columns if any(key in summary for summary in summaries.values())]
    ratios = markdown(
        ["Workload", *(columns[key][0] for key in keys)],
        (
            [name, *(text(each[key], columns[key][1]) if key in each else "" for key in keys)]
            for name, each in summaries.items()
        ),
    )

    rows = []
    for workload, summary in summaries.items():
        for name in filter(summary.__contains__, NAMES):
            for mode, result in summary[name]["modes"].items():
                starved = result["starved"]["median"]
                rows.append(
                    [
                        workload,
                        NAMES[name],
                        mode + " (best)" * (mode == summary[name]["best_mode"]),
                        text(result["mpps"]),
                        f"{result['io_ticks']['median']:.0f}" if "io_ticks" in result else "",
                        str(result["lost"]),
                        f"{result['input_fill']['median']:.0%}",
                        f"{starved:.1%}" + " GENERATOR-BOUND" * (starved > MOST_STARVED),
                        f"{result['busy']['median']:.0%}",
                    ]
                )
    return (
        ratios
        + "\n"
        + markdown(
            [
                "Workload",
                "Forwarder",
                "Mode",
                "Mpps",
                "I/O ticks",
                "Lost",
                "Input fill",
                "Input empty",
                "Generator busy",
            ],
            rows,
        )
    )


def chart(summaries: dict[str, Any], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes = figure.subplots()
    names = [name for name in NAMES if name in next(iter(summaries.values()))]
    colors = {"segue": "#0b6e99", "vpp": "#d9822b", "testpmd": "#b8b8b8"}
    for column, name in enumerate(names):
        rates = [
            each[name]["modes"][each[name]["best_mode"]]["mpps"] for each in summaries.values()
        ]
        bars = axes.bar(
            [i + 0.27 * (column - (len(names) - 1) / 2) for i in range(len(rates))],
            [rate["median"] for rate in rates],
            0.25,
            color=colors[name],
            yerr=[[abs(rate[end] - rate["median"]) for rate in rates] for end in ("least", "most")],
            label=NAMES[name] + " (I/O only)" * (name == "testpmd"),
        )
        axes.bar_label(bars, fmt="%.1f")
    axes.set_xticks(range(len(summaries)), list(summaries))
    axes.set_ylabel("Mpps on one core, over memif")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="upper center", ncols=len(names), frameon=False)
    axes.margins(y=0.2)
    figure.savefig(path, dpi=100)
