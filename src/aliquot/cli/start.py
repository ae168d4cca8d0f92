"""Commands for setting up a batch."""

import typer

app = typer.Typer()
