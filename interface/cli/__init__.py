"""The command line, over the public names of `sorbeq`."""

from sorbeq.cli.commands import main
