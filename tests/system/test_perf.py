"""The measurement tools in perf/ run, and reject wrong output. No test here asserts a speed."""

import json
import os
import subprocess
import sys

import pytest

import plan
from bed import ROOT, segue
from harness import expected, report
from harness.workload import NEIGHBOR_MAC, Workload
from search import Search, Trial

LINK = expected.ethernet(NEIGHBOR_MAC)


def run_harness(name, *arguments):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("the harness needs two CPUs")
    environment = {**os.environ, "PYTHONPATH": f"{ROOT}/scripts:{ROOT}/perf"}
    subprocess.run(
        [sys.executable, "-m", f"harness.{name}", *arguments],
        env=environment,
        check=True,
        timeout=300,
    )


def test_the_comparison_runs_without_vpp(folder):
    run_harness(
        "compare",
        "--workloads",
        "weighted",
        "end",
        "--rounds",
        "1",
        "--seconds",
        "0.05",
        "--output",
        folder,
    )
    summary = json.loads((folder / "results.json").read_text())["summary"]["weighted"]
    for name in ("segue", "testpmd"):
        assert [mode["lost"] for mode in summary[name]["modes"].values()] == [0, 0]
    assert "| weighted | Segue | copy" in (folder / "table.md").read_text()
    assert (folder / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_the_edge_workloads_come_out_byte_for_byte(root, folder):
    edges = ["edge-ingress-ipv6-compressed", "edge-egress-reduced"]
    brief = ["--modes", "zero-copy", "--rounds", "1", "--seconds", "0.05"]
    run_harness("compare", "--workloads", *edges, *brief, "--output", folder)
    summary = json.loads((folder / "results.json").read_text())["summary"]
    assert [summary[name]["segue"]["modes"]["zero-copy"]["lost"] for name in edges] == [0, 0]


def test_latency_has_a_row_for_each_load(capfd):
    run_harness("latency", "--workloads", "one-policy", "--rounds", "1", "--seconds", "0.05")
    rows = [line.split(" | ") for line in capfd.readouterr().out.splitlines()[2:5]]
    assert [row[2] for row in rows] == ["10%", "50%", "90%"]


def test_the_list_down_benchmark_sees_packets_take_a_backup(capfd):
    run_harness("engine", "--case", "list_down", "--rounds", "1")
    assert "| list_down |" in capfd.readouterr().out


def test_churn_under_traffic_loses_no_packet(folder):
    run_harness(
        "scale",
        "--policies",
        "200",
        "--rounds",
        "1",
        "--seconds",
        "0.1",
        "--output",
        folder / "out",
    )
    churn = json.loads((folder / "out").read_text())["churn"]
    assert churn["changes"] == 3000 and churn["lost"] == 0


def test_a_link_change_moves_the_policies_that_are_timed(folder, capfd):
    sizes = ["--nodes", "30", "--policies", "10", "--changes", "1"]
    run_harness("paths", *sizes, "--output", folder / "out")
    rows = [line.split(" | ") for line in capfd.readouterr().out.splitlines()[2:7]]
    assert [int(row[2]) > 0 for row in rows] == [True] * 5
    results = json.loads((folder / "out").read_text())
    assert list(results["one intent"]["longest_answer_ms"]) == ["load", "change", "show", "loss"]


def test_both_receivers_hold_the_full_tables(folder):
    run_harness("tables", "--prefixes", "20000", "--rounds", "1", "--output", folder / "out")
    sizes = json.loads((folder / "out").read_text())["sizes"]
    assert list(sizes) == ["2000", "20000"]
    assert all(each["cpu_times_bird"]["median"] > 0 for each in sizes.values())


def test_each_large_job_has_its_pause_measured(folder):
    run_harness("pauses", "--prefixes", "5000", "--rounds", "1", "--output", folder / "out")
    assert len(json.loads((folder / "out").read_text())["pauses_ms"]) == 15


def test_the_footprint_has_a_row_for_each_case(capfd):
    run_harness("footprint", "--vrfs", "3", "--seconds", "0.05")
    assert [line.split()[1] for line in capfd.readouterr().out.split("\n")[2:6]] == list("0033")


def test_the_check_of_end_refuses_a_frame_that_was_only_forwarded(folder):
    workload = Workload("end", folder)
    [frame] = workload.frames(1)
    with pytest.raises(ValueError):
        expected.check(workload, [LINK + expected.forwarded(frame[14:])], strict=True)


def test_the_output_check_sees_any_wrong_octet(folder):
    workload = Workload("one-policy", folder)
    [frame] = workload.frames(1)
    [[only]] = workload.lists.values()
    right = LINK + expected.encapsulated(workload, only.sids, expected.forwarded(frame[14:]))
    expected.check(workload, [right], strict=True)
    for i in set(range(len(right))) - {16, 17}:
        wrong = right[:i] + bytes([right[i] ^ 0x10]) + right[i + 1 :]
        with pytest.raises(ValueError):
            expected.check(workload, [wrong], strict=True)


def test_ratios_are_taken_within_rounds_between_best_modes():
    def rates(copy, zero_copy):
        return {
            mode: {"mpps": mpps, "sent": 1, "received": 1}
            for mode, mpps in (("copy", copy), ("zero-copy", zero_copy))
        }

    summary = report.summarise(
        [
            {
                "segue": rates(10 * drift, 1),
                "testpmd": rates(1, 40 * drift),
                "segue_engine_ticks": 1,
            }
            for drift in (1, 2, 4)
        ]
    )
    assert summary["of_testpmd"] == {"median": 0.25, "least": 0.25, "most": 0.25}


def simulated(capacity, generator=1e9):
    def run(rate):
        sent = round(min(rate, generator))
        return Trial(rate, round(rate), sent, min(sent, capacity))

    return Search(run, 1e6, 0.001)


def test_the_search_finds_both_rates():
    search = simulated(300_000)
    assert search.highest(0).best.rate == pytest.approx(300_000, rel=0.001)
    assert search.highest(0.005).best.rate == pytest.approx(300_000 / 0.995, rel=0.001)
    assert search.highest(0).limited_by == "loss"
    assert simulated(0).highest(0).best is None
    assert simulated(2_000_000).highest(0).best.rate == 1e6


def test_the_search_does_not_blame_the_headend_for_unsent_packets():
    finding = simulated(300_000, generator=200_000).highest(0)
    assert finding.limited_by == "TRex"
    assert (finding.best.lost, finding.best.sent) == (0, 200_000)


@pytest.mark.parametrize("name", ["one-policy", "per-flow-ipv6"])
def test_the_configuration_for_trex_loads(folder, name):
    (folder / "h.toml").write_text(
        plan.configuration(plan.WORKLOADS[name], "0000:01:00.0", "0000:01:00.1", [1], "/run/segue")
    )
    assert segue("check", folder / "h.toml").returncode == 0


def test_the_failover_measurement_sees_every_policy_move(root, capfd):
    run_harness("failover", "--policies", "20", "--lists", "2", "--rounds", "1")
    assert "| stopped |" in capfd.readouterr().out
