"""The command that shows the methods."""

import typer

app = typer.Typer()
