"""Findings as pictures, and the page that holds them. Only this imports matplotlib."""

from sorbeq.report.pictures.analysis_plots import draw, intervals
from sorbeq.report.pictures.curve_plots import curves, new_figure
from sorbeq.report.pictures.html_page import analysis_page, page
