"""`srfkit explain`, `show` and `identify`."""

import warnings
from typing import Any

import click

from srfkit.api.converter import Converter
from srfkit.cli import arguments
from srfkit.cli.arguments import Decorated, WithNumbers
from srfkit.errors import SrfkitError


def _preset_options(command: Decorated) -> Decorated:
    source = click.option("--from", "source", metavar="PRESET", help="How the values are written.")
    target = click.option("--to", "target", metavar="PRESET", help="What to convert them to.")
    return source(target(arguments.frames_option(arguments.at_options(command))))


def _converter(options: dict[str, Any]) -> Converter | None:
    if not options["source"] and not options["target"]:
        return None
    if not options["source"] or not options["target"]:
        raise click.UsageError("give both --from and --to.")
    return arguments.open_graph(options["frames"]).converter(options["source"], options["target"])


@click.command(cls=WithNumbers)
@click.argument("words", nargs=-1, metavar="FRAME REFERENCE | [VALUES]...")
@_preset_options
def explain(words: tuple[str, ...], **options: Any) -> None:
    """Explain a route or a conversion, hop by hop and in plain words.

    \b
    Examples:
      srfkit explain optical frd --frames rig.yaml
      srfkit explain --from aircraft --to ros 30 20 10
    """
    if converter := _converter(options):
        values = arguments.numbers_from(words, converter.source.unit) if words else None
        click.echo(converter.explain(values, *arguments.places(options)))
    elif len(words) == 2:
        graph = arguments.open_graph(options["frames"])
        click.echo(graph.explain(words[0].lstrip(), words[1].lstrip(), *arguments.places(options)))
    else:
        raise click.UsageError("give a FRAME and a REFERENCE, or --from and --to.")


@click.command(cls=WithNumbers)
@click.argument("words", nargs=-1, metavar="[FILE] | VALUES...")
@click.option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf picture; .dot or .txt.")
@click.option("--dot", is_flag=True, help="Give the tree as DOT, for Graphviz.")
@click.option("--root", metavar="FRAME", help="Show only this frame and those below it.")
@click.option("--depth", type=click.IntRange(0), metavar="N", help="Show only this many levels.")
@click.option("--reference", metavar="FRAME", help="The frame to draw the axes in.")
@_preset_options
def show(
    words: tuple[str, ...], output: str | None, dot: bool, reference: str | None, **options: Any
) -> None:
    """Print or draw the tree of a frames file, or draw one attitude in two systems.

    \b
    Examples:
      srfkit show rig.yaml
      srfkit show rig.yaml --root gimbal -o rig.png
      srfkit show --from aircraft --to ros 30 20 10 -o attitude.png
    """
    part = {key: options[key] for key in ("root", "depth")}
    if converter := _converter(options):
        if not words or not output:
            raise click.UsageError("to draw an attitude, give its values and -o attitude.png.")
        if dot or reference or any(value is not None for value in part.values()):
            raise click.UsageError("--dot, --root, --depth and --reference are for a tree.")
        values = arguments.numbers_from(words, converter.source.unit)
        converter.draw(values, output, *arguments.places(options))
        return
    if len(words) + bool(options["frames"]) > 1 or options["target_at"]:
        raise click.UsageError("give one frames file, or --from, --to and the values.")
    file = words[0] if words else options["frames"]
    graph, name = arguments.open_graph(file), (output or "-").lower()
    if not (dot or name == "-" or name.endswith((".dot", ".gv", ".txt"))):
        graph.draw(output, reference=reference, at=arguments.places(options)[0], **part)
        return
    if reference or options["at"]:
        raise click.UsageError("--reference and --at are for a picture. Add -o rig.png.")
    text = (graph.to_dot if dot or name.endswith((".dot", ".gv")) else graph.to_text)(**part)
    if output is not None and output != "-":
        arguments.refuse_overwriting(file, output)
    arguments.print_to(output, text)


@click.command()
@click.argument("unknown_table", metavar="UNKNOWN")
@click.argument("known_table", required=False, metavar="[KNOWN]")
@click.option("--known", required=True, metavar="PRESET", help="How KNOWN is written.")
@click.option("--columns", metavar="A,B,C", help="The unknown columns: names, or numbers from 1.")
@click.option("--known-columns", metavar="A,B,C", help="The known columns, in the preset's order.")
@click.option(
    "--tolerance", "tolerance_deg", default=5.0, metavar="DEG", show_default=True,
    help="The largest median miss that counts as a fit.",
)  # fmt: skip
@arguments.frames_option
@arguments.pairs_option("--at", "What moving frames read: a value, or a column of KNOWN.")
def identify(
    unknown_table: str, known_table: str | None, known: str, frames: str | None, **options: Any
) -> None:
    """Find how attitudes are written, from the same ones in a known form.

    The tables match row for row. If one table holds both, leave KNOWN out and give --columns.

    \b
    Example:
      srfkit identify mystery.csv log.csv --known px4
    """
    if known_table is None and options["columns"] is None:
        raise click.UsageError("give the KNOWN table too, or the unknown --columns of this one.")
    graph = arguments.open_graph(frames)
    with warnings.catch_warnings(record=True) as caught:
        found = graph.identify(unknown_table, known_table or unknown_table, known, **options)
    for warning in caught:
        if str(warning.message) != found.message:  # That one is the result.
            warnings.warn(warning.message, stacklevel=1)
    if not found:
        raise SrfkitError(found.message)
    click.echo(found)
