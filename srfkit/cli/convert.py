"""`srfkit convert` and `srfkit orientation`."""

import sys
from collections.abc import Callable
from typing import Any

import click

from srfkit.cli import arguments
from srfkit.cli.arguments import Decorated, WithNumbers
from srfkit.diagnosis.text import line_of
from srfkit.errors import warn
from srfkit.representations.plausibility import degrees_read_as_radians

_FOR_ANY_INPUT = ("at", "target_at", "time_unit", "decimals")


def _triple(name: str, key: str, what: str) -> Callable[[Decorated], Decorated]:
    return click.option(name, key, multiple=True, metavar="X,Y,Z", help=f"Also convert {what}.")


@click.command(cls=WithNumbers)
@click.argument("values", nargs=-1)
@click.option("--from", "source", required=True, metavar="PRESET", help="How the input is written.")
@click.option("--to", "target", required=True, metavar="PRESET", help="How to write the output.")
@click.option("-i", "--input", "table", metavar="FILE", help="A table, or - for standard input.")
@click.option("-o", "--output", metavar="FILE", help="Where to write; it may be the input.")
@arguments.frames_option
@arguments.at_options
@click.option("--columns", metavar="A,B,C", help="The source's columns: names, or numbers from 1.")
@click.option("--repair", is_flag=True, help="Take the rotation nearest to a bad one.")
@arguments.decimals_option
@click.option("--positive-heading", is_flag=True, help="Give headings from 0 to 360 degrees.")
@click.option("--continuous", is_flag=True, help="No quaternion sign flips or 360-degree jumps.")
@click.option("--keep-source", is_flag=True, help="Keep the source's columns too.")
@click.option("--gimbal-lock-flag", is_flag=True, help="Add a column that is 1 at gimbal lock.")
@_triple("--reference-vector", "reference_vectors", "a vector in the reference frame")
@_triple("--reference-rate", "reference_rates", "an angular velocity in the reference frame")
@_triple("--body-vector", "body_vectors", "a vector in the body frame")
@_triple("--body-rate", "body_rates", "an angular velocity in the body frame")
@click.option(
    "--bad-rows", type=click.Choice(["stop", "gap"]), help="Stop (default), or leave gaps."
)
@click.option("--separator", metavar="CHAR", help="The separator, if it is not found: ; tab space.")
@click.option("--encoding", metavar="NAME", help="If it is not Unicode or Windows-1252.")
@click.option(
    "--header-line", type=click.IntRange(0), metavar="N", help="The line of names, or 0 for none."
)
def convert(
    values: tuple[str, ...],
    source: str,
    target: str,
    table: str | None,
    output: str | None,
    frames: str | None,
    **options: Any,
) -> None:
    """Convert one attitude, or a table of them, from one preset to another.

    A preset is a name from 'srfkit list', key=value pairs, or both, joined by commas.
    For a table, --at and --target-at also take a column: lat=latitude.

    \b
    Examples:
      srfkit convert --from aircraft --to ros 135 -20 30
      srfkit convert --from aircraft --to dis --at lat=-34.9 --at lon=138.5 135 -20 30
      srfkit convert --from px4 --to ros-rpy,unit=deg -i log.csv -o out.csv
    """
    planning = {key: options.pop(key) for key in ("repair", "continuous", "positive_heading")}
    given = {key: v for key, v in options.items() if v is not None and v is not False and v != ()}
    converter = arguments.open_graph(frames).converter(source, target, **planning)
    if not values:
        if table is None and sys.stdin.isatty():
            raise click.UsageError("give the values of one attitude, or a table with -i.")
        converter.convert_table(table or "-", output or "-", progress=True, **given)
        return
    if table is not None:
        raise click.UsageError("give either values or a table with -i, not both.")
    for option in click.get_current_context().command.params:
        if option.name in given and option.name not in _FOR_ANY_INPUT:
            raise click.UsageError(f"{option.opts[-1]} is for tables. Give one with -i.")

    reader = converter.source.codec()
    numbers = arguments.numbers_from(values, reader.unit)
    result = converter(numbers, *arguments.places(options))
    if doubt := degrees_read_as_radians(reader, numbers):
        warn(doubt)
    arguments.print_to(output, line_of(result, converter.target.codec(), options["decimals"]))


@click.command()
@click.argument("frame")
@click.argument("reference")
@click.option(
    "--as", "form", default="representation=matrix", metavar="PRESET", show_default=True,
    help="How to write it. Only a preset's representation, unit and convention count.",
)  # fmt: skip
@arguments.frames_option
@arguments.at_options
@arguments.decimals_option
def orientation(
    frame: str,
    reference: str,
    form: str,
    frames: str | None,
    decimals: int | None,
    **options: Any,
) -> None:
    """Print the orientation of FRAME in REFERENCE.

    As a matrix, by rows, its columns are FRAME's axes written in REFERENCE.

    \b
    Examples:
      srfkit orientation ned enu
      srfkit orientation optical frd --frames rig.yaml --as representation=tait-bryan,unit=deg
    """
    graph = arguments.open_graph(frames)
    preset = graph.preset(form)
    if preset.given & {"reference", "body"}:
        raise click.UsageError("--as takes no frames. Name them as FRAME and REFERENCE.")
    places = arguments.places(options)
    values = preset.codec().write(graph.orientation(frame, reference, *places).as_quat("wxyz"))
    click.echo(line_of(values, preset.codec(), decimals))
