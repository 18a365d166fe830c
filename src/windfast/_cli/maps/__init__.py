"""The command that turns gridded files into maps, here or on a cluster."""
