"""The command that shows a raw file."""

import typer

app = typer.Typer()
