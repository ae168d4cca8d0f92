"""The commands for studies of method performance and trends."""

import typer

app = typer.Typer()
