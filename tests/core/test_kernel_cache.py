"""Numba alone would go on running a cached kernel after a callee in another file has changed."""

import subprocess
import sys

FILES = {
    "leaf.py": "@inner\ndef size():\n    return 1\n",
    "middle.py": "from leaf import size\n@inner\ndef double():\n    return 2 * size()\n",
    "top.py": "from middle import double\n@kernel\ndef answer():\n    return double()\n",
}
SCRIPT = """
import sys
sys.path.insert(0, sys.argv[1])
from top import answer
print(answer(), len(answer.stats.cache_hits))
"""


def test_a_change_two_files_down_compiles_the_kernel_again(tmp_path):
    def answer_and_hits():
        return subprocess.check_output([sys.executable, "-B", "-c", SCRIPT, tmp_path]).split()

    for name, text in FILES.items():
        (tmp_path / name).write_text(
            f"from olocqs.trajectory.compiled import inner, kernel\n{text}"
        )
    assert answer_and_hits() == [b"2", b"0"]
    assert answer_and_hits() == [b"2", b"1"]
    leaf = tmp_path / "leaf.py"
    leaf.write_text(leaf.read_text().replace("return 1", "return 4"))
    assert answer_and_hits() == [b"8", b"0"]
