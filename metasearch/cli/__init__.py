"""The command line. Its modules import the rest of the package inside functions, so that `--help` is instant."""
