"""`python -m foxspec` is the `foxspec` command."""

from foxspec.cli.main import main

main()
