"""Configuration files in the encodings and spellings that people use, and with mistakes."""

import codecs

import pytest

from bed import ROOT, segue

CLEAN = (ROOT / "docs/examples/headend.toml").read_text()
COMMENTED = "# Z\u00fcrich\n" + CLEAN
FORMS = {
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "latin-1": lambda text: text.encode("latin-1"),
}


def check(folder, octets):
    (folder / "a.toml").write_bytes(octets)
    return segue("check", "a.toml", cwd=folder)


@pytest.mark.parametrize("form", FORMS)
def test_each_encoding_loads_and_keeps_its_line_numbers(folder, form):
    assert check(folder, FORMS[form](COMMENTED)).returncode == 0
    wrong = COMMENTED.replace("mtu =", "mut =")
    assert check(folder, FORMS[form](wrong)).stderr == check(folder, wrong.encode()).stderr != ""


def test_other_spellings_give_the_same_headend(bed):
    macs = [
        "02-00-00-00-0F-02",
        "0200.0000.0f02",
        "0200-0000-0F02",
        "020000-000f02",
        "020000000F02",
        "2:0:0:0:f:2",
    ]
    text = (
        bed.example("headend.toml")
        .replace("2001:db8:f::2", "2001:DB8:F:0::2")
        .replace("EF =", "ef =")
    )
    for i, mac in enumerate(macs):
        text += f'[[neighbor]]\nport = "core"\naddress = "2001:db8:f::1{i}"\nmac = "{mac}"\n'
    headend = bed.start()
    file = bed.write("headend.toml", text)
    file.write_bytes(FORMS["utf-16"](file.read_text()))
    assert segue("--run-dir", headend.run_dir, "reload").returncode == 0
    assert [each["links"][0]["mac"] for each in headend.show("neighbor")] == [
        "02:00:00:00:0f:02"
    ] * 7


def test_all_mistakes_are_listed_in_one_run(folder):
    text = CLEAN + "".join(f"[[route]]\nprefx = {i}\n" for i in range(100))
    assert check(folder, text.encode()).stderr.count("did you mean `prefix`?") == 100
    text = CLEAN.replace('"192.0.2.1"', "192.0.2.1").replace("= 2000", "2000")
    assert check(folder, text.encode()).stderr.count("not valid TOML") == 2
    text = CLEAN.replace('1790"]', '1790"')
    assert check(folder, text.encode()).stderr.count("not valid TOML") == 1


@pytest.mark.parametrize(
    "octets, cause",
    [
        (b"a = " + b"[" * 1_000_000, "nested"),
        (b"a" + b".a" * 1_000_000 + b" = 1", "more than 64 parts"),
        (CLEAN.encode("utf-16")[:-1], "not valid UTF-16LE"),
        (b"\n\nname = '#\xe9'", "a.toml:3: this line is not valid UTF-8"),
    ],
    ids=["nested", "dotted", "cut", "latin-1 value"],
)
def test_an_absurd_file_is_refused(folder, octets, cause):
    done = check(folder, octets)
    assert done.returncode == 1 and cause in done.stderr
