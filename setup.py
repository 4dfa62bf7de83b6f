"""Install each top-level folder as a subpackage of `olocqs`, with its kernels compiled."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

FOLDERS = ("dynamics", "farm", "icu", "kinematics", "planners", "scenarios", "trajectory")

package_dir = {"olocqs": "olocqs"} | {f"olocqs.{folder}": folder for folder in FOLDERS}
nested = {
    f"{package}.{name}" for package, folder in package_dir.items() for name in find_packages(folder)
}


class BuildWithKernels(build_py):
    """The wheel stays tagged for any platform: a kernel that does not fit is never loaded."""

    def run(self):
        super().run()
        if self.editable_mode:
            return
        try:
            self._compile_kernels(Path(self.build_lib).resolve())
        except (OSError, subprocess.CalledProcessError) as error:
            self.warn(f"some kernels will be compiled at their first use instead: {error}")

    def _compile_kernels(self, built):
        shipped = built / "olocqs" / "trajectory" / "kernels"
        shipped.mkdir(exist_ok=True)
        for folder in FOLDERS:  # what the checkout has compiled; the stale ones are then dropped
            for file in Path(folder).rglob("__pycache__/*.kernel"):
                shutil.copyfile(file, shipped / file.name)
        with tempfile.TemporaryDirectory() as scratch:
            cache = os.path.abspath(os.environ.get("NUMBA_CACHE_DIR") or scratch)
            path = os.pathsep.join(filter(None, [str(built), os.environ.get("PYTHONPATH")]))
            subprocess.run(
                [sys.executable, "-B", "-P", "-m", "olocqs._precompile"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": path},
                check=True,
            )


setup(
    package_dir=package_dir,
    packages=sorted({*package_dir, *nested}),
    include_package_data=False,
    # Data is every file that is not code, in a package or in a plain folder directly below one.
    package_data={"": ["*.*", "[!_]*/*.*"]},
    cmdclass={"build_py": BuildWithKernels},
)
