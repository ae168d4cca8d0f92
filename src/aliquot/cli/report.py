"""The command that writes the pages and reports."""

import typer

app = typer.Typer()
