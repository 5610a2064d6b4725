"""The walk through marking a bespoke prints what its page says."""

import re
from pathlib import Path

PAGE = (Path(__file__).parents[3] / "docs" / "skew.md").read_text()


def test_the_page_runs_as_written(server, capsys):
    scope = {}
    examples = re.findall(r"```python\n(.*?)```\s+```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == PAGE.count("```python")
    for code, printed in examples:
        exec(code.replace("http://127.0.0.1:8000", server.url), scope)
        assert capsys.readouterr().out == printed
    scope["api"].close()
