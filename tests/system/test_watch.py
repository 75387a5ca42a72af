"""Metrics, telemetry, `segue top`, events, logs and systemd notifications."""

import json
import os
import re
import signal
import socket
import subprocess
import urllib.request

from bed import EF, GOLD, ROOT, SEGUE, frame, lists, policy, segue, udp4
from lab.process import Process, free_port
from lab.wait import until

EXAMPLES = ROOT / "docs/examples"


def start_with_metrics(bed, more="", keys=""):
    port = free_port()
    bed.start(f'{more}\n[metrics]\nlisten = "127.0.0.1:{port}"\n{keys}\n')
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return lambda: opener.open(f"http://127.0.0.1:{port}/metrics", timeout=20).read().decode()


def series(page):
    pairs = (line.rsplit(" ", 1) for line in page.splitlines() if line.startswith("segue_"))
    return {name: float(value) for name, value in pairs}


def promtool(*words, **options):
    done = subprocess.run(["promtool", *words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_metrics_pass_promtool_and_serve_the_dashboard_and_the_alerts(bed):
    scrape = start_with_metrics(bed, policy(7, lists((1, "3fff::1")), "name = 'a\"} 1\\n'"))
    bed.announce()
    bed.headend.await_policy(100)
    bed.headend.await_route("203.0.113.0/24")
    bed.forward([frame(udp4(EF))] * 3)
    bed.path(udp4(dst="100.64.0.1"))
    page = scrape()
    promtool("check", "metrics", input=page)
    values = series(page)
    key = 'color="{}",endpoint="2001:db8::1"'.format
    expected = {
        "segue_dataplane_forwarding": 1,
        'segue_port_tx_packets_total{port="core"}': 3,
        'segue_port_resets_total{port="core"}': 0,
        'segue_interface_warnings{interface="core"}': 0,
        'segue_drops_total{reason="no_route"}': 1,
        'segue_peer_up{peer="127.0.0.1"}': 1,
        'segue_policies{state="invalid"}': 1,
        f'segue_class_bytes_total{{{key(300)},class="1"}}': 84,
        f'segue_list_packets_total{{{key(100)},list="0",segments="{GOLD}"}}': 3,
        f'segue_policy_valid{{{key(7)},name="a\\"}} 1\\\\\\\\n"}}': 0,
        "segue_policies_omitted": 0,
    }
    assert {name: values.get(name) for name in expected} == expected
    assert values['segue_install_latency_seconds_bucket{le="+Inf"}'] >= 2

    panels = json.loads((EXAMPLES / "dashboard.json").read_text())["panels"]
    queries = [
        target["expr"].replace("$__rate_interval", "1m")
        for panel in panels
        for target in panel["targets"]
    ]
    rules = {
        "groups": [
            {
                "name": "a",
                "rules": [{"record": f"a{i}", "expr": each} for i, each in enumerate(queries)],
            }
        ]
    }
    promtool("check", "rules", bed.write("rules.yml", json.dumps(rules)), EXAMPLES / "alerts.yml")
    names = {name.split("{")[0] for name in values}
    assert (
        set(re.findall(r"segue_\w+", str(queries) + (EXAMPLES / "alerts.yml").read_text())) <= names
    )
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [
        name for name in re.findall(r"# TYPE segue_(\w+)", page) if f"`{name}`" not in manual
    ] == []


def test_the_series_of_policies_are_bounded(bed):
    scrape = start_with_metrics(
        bed, "".join(policy(i + 1, lists((1, GOLD))) for i in range(300)), "max-series = 1000"
    )
    values = series(scrape())
    assert sum("color=" in name for name in values) == 142 * 7
    assert (values["segue_policies_omitted"], values['segue_policies{state="valid"}']) == (158, 300)


def test_a_metrics_port_that_is_taken_is_named(bed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = segue(
            "run",
            bed.write("a.toml", bed.example("headend.toml") + f'[metrics]\nlisten = "{address}"'),
        )
    assert done.returncode == 1 and f"cannot serve metrics on {address}" in done.stderr


def test_dpdk_telemetry_has_our_commands(bed):
    headend = bed.start("[dataplane]\ntelemetry = true\n")
    bed.path(udp4())
    done = subprocess.run(
        ["dpdk-telemetry.py"],
        input="/segue/drops\n/segue/counters\n/segue/worker,0\n/segue/worker,1\n",
        env={**os.environ, "RUNTIME_DIRECTORY": str(headend.run_dir)},
        capture_output=True,
        text=True,
        timeout=30,
    )
    drops, counters, worker, none = (
        next(iter(json.loads(line).values()))
        for line in done.stdout.splitlines()
        if line.startswith("{")
    )
    assert (drops["no_route"], counters["dropped"], worker["received"], none) == (1, 1, 1, None)


def test_top_has_the_rates_of_policies_and_classes(bed):
    headend = bed.start()
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    command = [SEGUE, "--run-dir", headend.run_dir, "top", "--interval", "0.1"]
    text, as_json = (
        bed.stack.enter_context(Process(command + more, bed.folder / f"top{len(more)}.log"))
        for more in ([], ["--json", "--color", "300"])
    )
    until(
        lambda: bed.forward([frame(udp4(EF))]) and "}]\n" in as_json.log() and "all" in text.log(),
        "a reading",
    )
    [row] = next(filter(None, map(json.loads, as_json.log().splitlines())))
    assert [each["class"] for each in row["classes"]] == [1]
    assert round(row["bits_per_second"] / row["packets_per_second"]) == 28 * 8
    assert re.search(r"^300 +2001:db8::1 +all +[\d.]+[ k] +[\d.]+[ kM]", text.log(), re.MULTILINE)
    until(lambda: as_json.log().endswith("[]\n"), "a quiet reading")


def test_events_report_peers_policies_ports_reloads_and_the_data_plane(bed):
    headend = bed.start()
    until(lambda: all(each["link"] == "up" for each in headend.show("port")), "the links")
    stream = bed.stack.enter_context(
        Process([SEGUE, "--run-dir", headend.run_dir, "events"], bed.folder / "events.log")
    )

    def await_event(**fields):
        def find():
            events = map(json.loads, stream.log().split("\n")[:-1])
            return [each for each in events if fields.items() <= each.items()]

        return until(find, f"an event with {fields}")

    await_event(event="listening")
    controller = bed.announce()
    await_event(event="peer", address="127.0.0.1", state="up")
    await_event(event="policy", color=100, state="valid", segment_lists=[[GOLD]])
    await_event(event="policy", color=300, constituents=[100, 200])
    controller.change(controller.file.read_text().replace(GOLD, "3fff::1"))
    assert "unreachable" in await_event(color=100, state="invalid")[0]["reason"]
    await_event(color=300, constituents=[200])
    segue("--run-dir", headend.run_dir, "reload")
    await_event(event="reload", state="applied")
    assert len(await_event(color=200)) == 1
    controller.stop()
    await_event(color=200, state="removed")
    bed.core.__exit__()
    await_event(event="port", name="core", state="down", reason="no carrier")
    os.kill(headend.daemon("dataplane"), signal.SIGKILL)
    await_event(event="dataplane", state="forwarding")


def test_systemd_is_notified_of_readiness_and_the_journal_gets_priorities(bed):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(bed.folder / "notify"))
        manager.settimeout(30)
        script = 'export JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2); exec "$@"'
        headend = bed.start(
            prefix=["env", f"NOTIFY_SOCKET={bed.folder}/notify", "sh", "-c", script, "sh"]
        )
        assert manager.recv(100) == b"READY=1"
        bed.write("headend.toml", "a = 1\nb = 2\n")
        segue("--run-dir", headend.run_dir, "reload")
        headend.stop()
        assert manager.recv(100) == b"STOPPING=1"
    assert "<6>dataplane: started" in headend.log()
    assert re.search(r"^<3>segue: \S+:2: b: unknown key", headend.log(), re.MULTILINE)


def test_under_systemd_a_wrong_file_ends_with_a_status_that_is_not_retried(bed):
    environment = {**os.environ, "NOTIFY_SOCKET": f"{bed.folder}/notify"}
    done = segue("run", bed.write("a.toml", "a = 1\n"), env=environment)
    assert done.returncode == os.EX_CONFIG and "a: unknown key" in done.stderr


def test_a_good_start_logs_nothing_of_dpdk_and_a_bad_one_has_its_errors(bed):
    headend = bed.start("[dataplane]\ntelemetry = true\n")
    assert headend.stop() == 0
    assert [line for line in headend.log().splitlines() if " info: " not in line] == []
    text = bed.example("headend.toml").replace("net_memif0,", "net_nonesuch0,")
    assert re.search(r"dataplane error: DPDK: ", segue("run", bed.write("a.toml", text)).stderr)


def test_the_configuration_is_shown_without_its_secrets_and_any_topic_is_filtered(bed):
    headend = bed.start(
        '[[bgp.peer]]\naddress = "127.0.0.2"\nasn = 7\npassive = true\nmd5-password = "sesame"\n'
    )
    assert headend.show("config", "bgp.peer.asn") == {"bgp": {"peer": [{"asn": 65000}, {"asn": 7}]}}
    text = headend.text("config")
    assert 'port[1].name = "core"' in text and "md5-password" in text
    assert "sesame" not in text + headend.text("config", "bgp.peer.md5-password", "--json")
    assert [each["address"] for each in headend.show("peer", "--where", "asn=7")] == ["127.0.0.2"]
    assert (
        len(headend.show("route", "--where", "paths.protocol=static", "--where", "active=true"))
        == 1
    )
    assert (
        "no field `nam`"
        in segue("--run-dir", headend.run_dir, "show", "port", "--where", "nam=core").stderr
    )
