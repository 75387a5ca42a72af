"""Loads a file from docs/examples, with a private folder and BGP port substituted."""

from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
ACCESS_MAC = "02:00:00:00:0a:01"


def example(name: str, folder: Path, bgp_port: int) -> str:
    text = (EXAMPLES / name).read_text()
    return text.replace("1790", str(bgp_port)).replace("/tmp/segue", str(folder))
