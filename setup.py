"""Install each top-level folder as a subpackage of `olocqs`, with all that is nested in it."""

from setuptools import find_packages, setup

FOLDERS = ("dynamics", "farm", "icu", "kinematics", "planners", "scenarios", "trajectory")

package_dir = {"olocqs": "olocqs"} | {f"olocqs.{folder}": folder for folder in FOLDERS}
nested = {
    f"{package}.{name}" for package, folder in package_dir.items() for name in find_packages(folder)
}

setup(
    package_dir=package_dir,
    packages=sorted({*package_dir, *nested}),
    include_package_data=False,
    # Data is every file that is not code, in a package or in a plain folder directly below one.
    package_data={"": ["*.*", "[!_]*/*.*"]},
)
