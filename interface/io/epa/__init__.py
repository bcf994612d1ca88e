"""A study from a workbook of the US EPA's PSDM."""

from sorbeq.io.epa.translation import import_workbook
