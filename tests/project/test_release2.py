"""The configs of version 0.2.0 that no other test runs as they were released."""

from pinned import CONFIGS, assert_released_rows, is_shipped_unchanged

import fracl1

# test_release1.py holds table6, which is slow, to the rows of the release before.
RUN_NOWHERE_ELSE = ["figure1", "figure2"]


def test_released_configs_keep_their_rows():
    for name, path in CONFIGS.items():
        if name in RUN_NOWHERE_ELSE or not is_shipped_unchanged(name):
            assert_released_rows(name, fracl1.run(path))
