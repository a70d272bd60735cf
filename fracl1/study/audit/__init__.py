"""Why published figures fail: the settings that a paper left unstated, and its misprints."""
