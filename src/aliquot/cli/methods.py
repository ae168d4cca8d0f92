"""The command that shows the methods."""

import re
from typing import Annotated

import typer

from aliquot.cli.console import out

app = typer.Typer()


@app.command()
def methods(
    name: Annotated[str | None, typer.Argument(help="A built-in method's name, or a method file.")] = None,
) -> None:
    """List the built-in methods, or print one method fully resolved, as TOML."""
    import tomli_w
    from rich.table import Table

    from aliquot.method import built_in_names, load_method

    if name is not None:
        text = tomli_w.dumps(load_method(name).spelt_out())
        # The writer gives each number or name of a list its own line, which makes a method too long to read.
        typer.echo(re.sub(r"\[\n((?: +[^\s\[\]{].*,\n)+) *\]", _on_one_line, text), nl=False)
        return
    table = Table("name", "method", "standard", "results in", box=None)
    table.columns[0].no_wrap = True
    for each in built_in_names():
        method = load_method(each)
        table.add_row(each, method.name, method.standard, method.result_unit)
    out.print(table, soft_wrap=False)


def _on_one_line(array: re.Match[str]) -> str:
    return f"[{' '.join(line.strip() for line in array[1].splitlines()).removesuffix(',')}]"
