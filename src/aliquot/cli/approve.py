"""The command that records an approval."""

import typer

app = typer.Typer()
