"""Time stepping and whole-grid operators, for any scheme and precision."""
