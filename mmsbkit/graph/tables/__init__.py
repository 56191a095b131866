"""What a table means, whether its cells come from a file, a sheet or a DataFrame."""

from mmsbkit.graph.tables.layout import LAYOUTS, table_entries
from mmsbkit.graph.tables.options import Columns, Options
from mmsbkit.graph.tables.table import SAMPLE, Arrays, Body, Row, Table, trimmed
