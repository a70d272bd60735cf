"""The command line: flags in, a rendering out. Commands import numpy only when they run."""
