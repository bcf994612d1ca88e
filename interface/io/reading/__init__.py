"""Study files and their tables, from CSV, TSV or xlsx."""

from sorbeq.io.reading.files import Workbook, opened
from sorbeq.io.reading.study_file import load, read_json
from sorbeq.io.reading.tables import read_table, sheet_named
