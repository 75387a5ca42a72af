"""The check of the source's layout, which scripts/lint runs, finds each kind of problem."""

import pytest

from check_includes import find_problems

SOUND = {
    "lib/net/address.hpp": [],
    "control/bgp/codec/open.hpp": ["lib/net/address.hpp"],
    "control/policy/policy.hpp": [],
    "control/bgp/rib/policy_rib.hpp": ["control/bgp/codec/open.hpp", "control/policy/policy.hpp"],
    "control/headend.hpp": ["control/bgp/rib/policy_rib.hpp"],
    "control/api/topic.hpp": ["control/headend.hpp"],
    "dataplane/tables/trie.hpp": ["lib/net/address.hpp"],
}


def problems_of(folder, changes):
    for name, headers in (SOUND | changes).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("".join(f'#include "{each}"\n' for each in headers))
    return find_problems(folder)


def test_a_sound_tree_has_no_problem(folder):
    assert problems_of(folder, {}) == []


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"control/bgp/codec/a.cpp": ["control/bgp/rib/policy_rib.hpp"]}, "cycle: control/bgp/"),
        ({"control/policy/a.cpp": ["control/bgp/codec/open.hpp"]}, "control/bgp -> control/policy"),
        ({"control/policy/a.cpp": ["control/headend.hpp"]}, "control/policy -> control/*"),
        ({"dataplane/a.cpp": ["control/policy/policy.hpp"]}, "dataplane/ may not include"),
        (
            {"lib/net/address.hpp": ["lib/bgp/vpn.hpp"], "lib/bgp/vpn.hpp": []},
            "brings lib/bgp/vpn.hpp into the data plane",
        ),
        ({"dataplane/tables/trie.hpp": []}, "lib/net/address.hpp: dataplane/ does not use it"),
    ],
)
def test_each_problem_is_named(folder, changes, words):
    [problem] = problems_of(folder, changes)
    assert words in problem
