"""Parquet, as pandas, polars and R write it."""

from ..data.table import Table
from ..utils.errors import needs_extra
from .data_frames import table_from_frame
from .matrix_formats import check_entries, reporting_damage
from .options import CHOOSING, ReadOptions
from .text import File


def read_parquet(file: File, options: ReadOptions) -> Table:
    """Its rows are the variables."""
    options.allow(file, "Parquet", "variables", "name_column", "keep_rows", *CHOOSING)
    with needs_extra("parquet", "Reading Parquet"):
        from pyarrow import parquet
    with file.seekable() as source, reporting_damage(file, "Parquet file"):
        opened = parquet.ParquetFile(source)
        check_entries(file, opened.metadata.num_rows * opened.metadata.num_columns)
        frame = opened.read().to_pandas()
    return table_from_frame(file, frame, options)
