"""The command line. Each command imports its work when it runs, so that --help is instant."""

from pathlib import Path

import click

from .. import __version__
from . import options
from .help_page import HeadedCommand
from .runner import execute


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="gpu-infoclust")
def main() -> None:
    """Group genes or neurons by the multivariate mutual information that they share."""


main.command_class = HeadedCommand


@main.command(short_help="Find modules in a table, or communities in a network. Start here.")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@options.output(required=True, help="Folder for the results.")
@options.annotation_options
@options.export_option
@options.auto_preprocessing_options
@options.engine_options
@options.method_options
@options.module_options
@options.run_options
@options.read_options
def analyze(file: Path, output: Path, **given: object) -> None:
    """Find the modules of a raw table, or the communities of a network. Start here.

    Rows are the genes and columns the samples. The table is prepared as it needs, and the
    summary gives each step with its reason. For example:

    \b
        gpu-infoclust analyze counts.tsv -o out --traits samples.csv
        gpu-infoclust analyze cells.h5ad -o out --gene-sets go.gmt
        gpu-infoclust analyze bold.npy -o out --kind signals
    """
    execute("analyze", file, output, given, into=output)


@main.command(short_help="Find the modules that several studies or subjects share.")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@options.output(required=True, help="Folder for the results.")
@options.annotation_options
@options.export_option
@options.auto_preprocessing_options
@options.engine_options
@options.method_options
@options.module_options
@options.run_options
@options.read_options
def consensus(files: tuple[Path, ...], output: Path, **given: object) -> None:
    """Find the modules that several studies or subjects share.

    Each of the FILES is prepared by itself, as analyze would, and genes are matched by name. One
    sheet of traits or covariates serves all the tables.
    """
    execute("consensus", files, output, given, into=output)


@main.command(short_help="Build the hierarchy of data as they are, with no preprocessing.")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@options.output(required=True, help="Folder for the results.")
@options.export_option
@options.model_option
@options.cluster_options
@options.preprocessing_options
@options.cut_options
@options.run_options
@options.annotation_options
@options.read_options
def cluster(file: Path, output: Path, **given: object) -> None:
    """Cluster a table as it is, or a covariance matrix or a network.

    In a table, rows are the variables (genes) and columns the samples.
    """
    execute("cluster", file, output, given, into=output)


@main.command(short_help="Cut a saved hierarchy again, or add traits and gene sets.")
@click.argument("folder", type=click.Path(path_type=Path))
@options.output(help="Folder for the results.  [default: FOLDER]")
@options.export_option
@options.cut_options
@options.run_options
@options.annotation_options
def cut(folder: Path, output: Path | None, **given: object) -> None:
    """Cut a saved tree again, or add traits and gene sets, without recomputing it.

    Traits, gene sets, --export, --stability and --submodules keep the saved modules, unless another
    option asks for new ones. With no option at all, the default modules are restored.
    """
    own = folder.parent if folder.is_file() else folder
    execute("cut", folder, output, given, into=output or own)


@main.command(short_help="Test whether saved modules hold in another table.")
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@options.output(required=True, help="Folder for the results.")
@options.trait_options
@options.auto_preprocessing_options
@options.run_options
@options.read_options
def compare(folder: Path, file: Path, output: Path, **given: object) -> None:
    """Test whether the modules saved in FOLDER hold in the table FILE, and score its samples.

    The table is prepared as analyze would. The options are about it, not about the first.
    """
    execute("compare", folder, file, output, given, into=output)


@main.command(short_help="Check the certificate of an exact hierarchy.")
@click.argument("folder", type=click.Path(path_type=Path))
def verify(folder: Path) -> None:
    """Check the certificate of a saved hierarchy against its data.

    The exit status is 0 if it is proven, 1 if it is not, and 2 for bad input.
    """
    execute("verify", folder)


@main.command(short_help="Show what analyze would read and use.")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@options.output(help="Ignored, so that the options of analyze can be used unchanged.")
@options.annotation_options
@options.export_option
@options.auto_preprocessing_options
@options.model_option
@options.method_options
@options.module_options
@options.run_options
@options.read_options
def inspect(file: Path, **given: object) -> None:
    """Show what analyze would read and use, without running it.

    It gives the table's shape and kind, the samples that match the sheet, each trait's type and
    missing values, and the share of the genes that are in the sets.
    """
    execute("inspect", file, given)


@main.command(short_help="Simulate expression data with known modules, and find them.")
@options.output(default="demo-out", show_default=True, help="Folder for the results.")
def demo(output: Path) -> None:
    """Simulate expression data with known modules, and find them."""
    execute("demo", output, into=output)


@main.command(short_help="Say whether a GPU can be used, and test the kernels.")
@click.option("--backend", default="auto", help="auto, cpu, cuda or cuda:N.", show_default=True)
@click.option("--benchmark", is_flag=True, help="Also time each kind of work on both back ends.")
def doctor(backend: str, benchmark: bool) -> None:
    """Say whether there is a GPU to use, and check every kernel against the CPU."""
    execute("doctor", backend, benchmark)


@main.command("compile", short_help="Compile the kernels now, so that no later run has to.")
def warm() -> None:
    """Compile the CPU's kernels now, so that no later run has to: for building images."""
    execute("warm")
