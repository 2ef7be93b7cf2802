import pytest

from scenarios import load_scenario
from tests.support import write_scenario
from twin import simulate


@pytest.fixture
def play(tmp_path):
    """Write a scenario as `write_scenario` does, and play it in memory."""

    def played(*arguments, replicate=0, **options):
        return simulate(load_scenario(write_scenario(tmp_path, *arguments, **options)), replicate)

    return played
