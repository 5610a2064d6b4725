"""One module a command, each with `register(cli)`. Heavy imports wait inside the command, to keep `--help` quick."""
