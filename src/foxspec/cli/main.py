"""The `foxspec` command. Each subcommand imports what it needs, so that `--help` and errors come at once."""

import gc
import shutil
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from foxspec.errors import FoxspecError
from foxspec.process import set_up_process
from foxspec.resources import WORKFLOW_ROOT
from foxspec.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Default: config/config.yaml, if there is one.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go. Default: results.")]
Targets = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A star to find, in place of the config's. May be repeated.")
]
Cores = Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: all.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"foxspec {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True)] = False,
) -> None:
    """Reprocess raw HARPS frames with flat-relative optimal extraction."""


@app.command()
def demo(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo"), cores: Cores = None) -> None:
    """Simulate two nights on a star with a 3 m/s planet, reduce them, and find the planet."""
    from rich.progress import track

    from foxspec.cli.driver import available_cores, run_workflow
    from foxspec.settings.load import load_settings
    from foxspec.simulation.demo import check_recovery, demo_frames, write_frames

    raw, line_list, results, picture = (folder / name for name in ("raw", "lamp_lines.csv", "results", "planet.png"))
    print(f"Simulating two nights of full-size HARPS frames in {raw}", flush=True)
    frames = demo_frames(line_list)
    written = write_frames(frames, raw, min(cores or available_cores(), 4))  # each worker holds about 0.5 GB
    for _ in track(written, "Simulating", len(frames), auto_refresh=False):
        pass
    settings = load_settings([], {"raw": raw, "out": results, "wavelength": {"line_list": line_list}})
    if status := run_workflow(settings, cores):
        raise typer.Exit(status)
    found = check_recovery(results, picture)
    print(f"{found}\nSee {picture}")
    if not found.within_errors:
        raise FoxspecError("the demo's velocities are not within their errors of the injected ones")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Start a project: a folder with a commented config, and the configs of the paper's two runs."""
    config = folder / "config"
    if existing := [
        path for source in (WORKFLOW_ROOT / "config").glob("*.yaml") if (path := config / source.name).exists()
    ]:
        raise FoxspecError(f"{existing[0]}: it is already there, and was left as it is")
    config.mkdir(parents=True, exist_ok=True)
    for source in (WORKFLOW_ROOT / "config").glob("*.yaml"):
        shutil.copyfile(source, config / source.name)
    print(f"Name your star or your raw folder in {config / 'config.yaml'}, then use `foxspec run` in {folder}.")


@app.command()
def plan(config: Config = None, out: Out = None, target: Targets = None) -> None:
    """List the nights and frames that a run would fetch from the archive, its peak disk, and what is missing."""
    from foxspec.pipeline.planning.checks import check_source
    from foxspec.pipeline.planning.preview import preview

    settings = _settings(config, target, out=out)
    check_source(settings)
    if settings.raw:
        raise FoxspecError("the config names a raw folder, so nothing would be fetched")
    print(*preview(settings), sep="\n")


@app.command()
def run(
    snakemake_arguments: Annotated[list[str] | None, typer.Argument(metavar="[-- SNAKEMAKE ARGS]")] = None,
    config: Config = None,
    raw: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of frames. Default: the ESO archive.")
    ] = None,
    out: Out = None,
    line_list: Annotated[
        Path | None, typer.Option(metavar="FILE", help="ThAr lines, or `vizier`. Default: the built-in table.")
    ] = None,
    cores: Cores = None,
    target: Targets = None,
) -> None:
    """Reduce raw frames to spectra, tables, velocities and a report. Only what has changed is redone."""
    from foxspec.cli.driver import run_workflow

    settings = _settings(config, target, raw=raw, out=out, wavelength=line_list and {"line_list": line_list})
    raise typer.Exit(run_workflow(settings, cores, snakemake_arguments or []))


@app.command()
def rv(
    spectra: Annotated[
        list[Path], typer.Argument(metavar="SPECTRUM...", help="FOX files, e2ds files, tars, or folders of them.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    config: Config = None,
    cores: Cores = None,
) -> None:
    """Measure velocities on spectra that are already extracted, by foxspec or by ESO."""
    from foxspec.cli.driver import available_cores
    from foxspec.pipeline.loose_spectra import measure_files

    for line in measure_files(spectra, _settings(config, out=out), cores or available_cores()):
        print(line, flush=True)


@app.command()
def plot(
    spectrum: Annotated[Path, typer.Argument(metavar="SPECTRUM")],
    order: Annotated[
        int | None, typer.Option(metavar="M", help="Show this physical order's flat, frame, model and residuals.")
    ] = None,
    pixel: Annotated[
        int | None, typer.Option(metavar="X", help="With --order: the middle of the stretch shown.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .pdf or .svg. Default: named after the spectrum.")
    ] = None,
    shown: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="FROM TO", help="Show only these vacuum wavelengths, in Å."),
    ] = None,
) -> None:
    """Draw a spectrum, by order or merged, or the images behind one of its orders."""
    from foxspec.pipeline.show import show

    part = f"_order_{order}" if order else "_{:g}-{:g}".format(*shown) if shown else ""
    picture = out or Path(f"{spectrum.name.partition('.fits')[0]}{part}.png")
    show(spectrum, picture, order, pixel, shown)
    print(picture)


def _settings(config: Path | None, names: list[str] | None = None, **overrides: Any) -> Any:
    from foxspec.inputs.names import name_key
    from foxspec.settings.load import default_files, load_settings

    files, given = [config] if config else default_files(), {key: value for key, value in overrides.items() if value}
    settings = load_settings(files, given)
    if not names:
        return settings
    # What the config says of a named star still holds.
    known = {name_key(name): star.model_dump() for star in settings.targets for name in (star.name, *star.aliases)}
    return load_settings(files, given | {"targets": [known.get(name_key(n), n) for n in names], "samples": None})


def main() -> None:
    set_up_process()
    try:
        app()
    except FoxspecError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
    except SystemExit as stop:
        if stop.code == 130:  # typer's answer to Ctrl-C
            print("Interrupted. Run the same command again to go on.", file=sys.stderr)
        raise
    finally:
        gc.freeze()  # or Python would sweep every object of every library on its way out
