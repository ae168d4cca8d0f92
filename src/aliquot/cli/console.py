"""What every command shares: the terminal, and the option that names a store."""

from typing import Annotated

import typer
from rich.console import Console

# Users' text stays text: nothing in a name is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

StoreOption = Annotated[str, typer.Option("--store", metavar="URL", help="The store: a folder, or an fsspec URL.")]
