"""The PAPRIKA study in a browser. Its public surface is the command `qolfast survey`."""
