"""Bytes: archives, encodings, arrays, limits and atomic writes."""

from mmsbkit.io.source.atomic import atomic_path, check_output, suffix_of, text_output
from mmsbkit.io.source.errors import PathLike, naming, parsing
from mmsbkit.io.source.streams import descriptor, is_stream
from mmsbkit.io.source.unpack import Source, read_source
