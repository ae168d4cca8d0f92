"""Commands that write synthetic batches."""

import typer

app = typer.Typer()
