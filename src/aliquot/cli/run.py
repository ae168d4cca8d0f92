"""Commands that process batches and programmes."""

import typer

app = typer.Typer()
