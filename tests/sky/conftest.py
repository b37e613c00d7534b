import pytest

from tests.console.floor import dispatch_floor
from tests.sky.stand_ins import equip, outside_world, watching


@pytest.fixture
async def floor(tmp_path):
    async with dispatch_floor(tmp_path) as floor:
        await equip(floor, tmp_path)
        yield floor


@pytest.fixture
async def outside():
    async with outside_world() as outside:
        yield outside


@pytest.fixture
async def look(floor, outside):
    async with watching(floor, outside) as look:
        yield look
