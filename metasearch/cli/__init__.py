"""The command line. Modules here import the rest lazily, so that `--help` is instant."""
