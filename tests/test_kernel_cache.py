import os
import subprocess
import sys

KERNEL = """
import numpy as np
from compliant.runtime import kernel

@kernel
def total(values):
    return (2 * values).sum()

print(total(np.arange(4.0)), total(np.arange(4)), sum(total.stats.cache_hits.values()))
"""


def test_machine_code_is_kept_and_compiled_again_when_damaged(tmp_path):
    (tmp_path / "user.py").write_text(KERNEL)

    def loaded():
        environment = os.environ | {"COMPLIANT_CACHE": str(tmp_path / "cache")}
        line = subprocess.check_output([sys.executable, tmp_path / "user.py"], env=environment, text=True)
        assert line.split()[:2] == ["12.0", "12"]
        return int(line.split()[2])

    assert loaded() == 0
    one, other = tmp_path.rglob("*.nbc")
    one.write_bytes(other.read_bytes())
    assert loaded() == 1
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert loaded() == 0
    assert loaded() == 2
