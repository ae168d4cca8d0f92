"""A method is data: a TOML file, which may extend another."""

from aliquot.method.loading import built_in_names, load_method
from aliquot.method.model import Method

__all__ = ["Method", "built_in_names", "load_method"]
