"""The summary line that ends a test run."""

import pytest

from lab import tally

REPORT = '<testsuite><testcase name="a"/><testcase name="b"><skipped/></testcase></testsuite>'


@pytest.mark.parametrize(
    "may_skip, status, line",
    [(True, 0, "1 passed, 0 failed, 1 skipped"), (False, 1, "1 passed, 1 failed, 0 skipped")],
)
def test_a_skipped_test_fails_where_none_may_skip(folder, capsys, may_skip, status, line):
    (folder / "report.xml").write_text(REPORT)
    assert tally.main(folder, 0, may_skip) == status
    assert capsys.readouterr().out.splitlines()[-1] == line
