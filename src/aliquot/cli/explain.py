"""The command that traces a reported number."""

import typer

app = typer.Typer()
