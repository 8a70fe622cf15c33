"""What the subcommands share."""

SPEC_HELP = "a spec file, a catalogue name or an expression"


class UsageError(Exception):
    """The command line is wrong, which gives the usage and exit status 2."""
