"""Installs the top-level folders inside the one package, which pyproject.toml cannot say without listing every one."""

from setuptools import find_packages, setup

FOLDERS = {"aliquot": "src/aliquot"} | {f"aliquot.{name}": name for name in ("flows", "tasks", "expectations", "data")}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{package}.{inner}" for package, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
    package_data={"": ["*.toml", "*.csv", "py.typed", "methods/*", "assets/*", "assets/*/*", "templates/*"]},
)
