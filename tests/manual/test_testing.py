import os
import subprocess
import sys

from tests.manual.pages import blocks
from tests.processes import ROOT


def test_the_guide_s_tests_pass_under_pytest(tmp_path):
    examples = blocks(ROOT / "docs" / "testing.md", "python")
    source = "\n".join(examples)
    (tmp_path / "test_guide.py").write_text(source, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "pytest", "-q"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert f"{source.count('def test_')} passed" in result.stdout
