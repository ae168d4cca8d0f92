"""The command that exports stored tables."""

import typer

app = typer.Typer()
