"""Commands that look at a store's versions."""

import typer

app = typer.Typer()
