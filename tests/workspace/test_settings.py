import stat
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace.deploying import parse_duration
from ondac_tui.workspace.settings import (
    Profile,
    Settings,
    SharedContracts,
    load_settings,
    save_profile,
    settings_path,
    update_settings,
)

PROFILE = Profile("https://node.invalid/v2/api-key", Address(7), 1, account="admin", read_only=True)


@pytest.fixture(autouse=True)
def _own_home(home):
    home.mkdir()


def test_settings_come_back_and_are_private():
    wanted = Settings(
        "light", {"new": "a"}, {'a "b".c': PROFILE}, "", PROFILE, {1: SharedContracts(Address(9))}
    )
    assert load_settings() == Settings()
    update_settings(lambda _: wanted)
    assert load_settings() == wanted
    assert stat.S_IMODE(settings_path().stat().st_mode) == 0o600
    assert "api-key" not in repr(wanted) + PROFILE.safe_url


def test_writers_at_the_same_time_lose_nothing():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: save_profile(f"p{number}", PROFILE), range(8)))
    assert len(load_settings().profiles) == 8


def test_settings_as_notepad_saves_them():
    settings_path().write_bytes('theme = "light"\r\n[keys]\r\nnew = "a"\r\n'.encode("utf-16"))
    assert load_settings() == Settings("light", {"new": "a"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "has format 2"),
        ('them = "light"', "`them` is not a setting"),
        ("theme = 3", "`theme` must be a string"),
        ("[keys]\nnew = 1", "`keys.new` must be a string"),
        ('[profiles.a]\nrpc_url = "https://x/api-key"', "`profiles.a.context` is missing"),
        ("[chains.main]", "chain id"),
        ("theme = ", "not valid TOML"),
    ],
)
def test_bad_settings_are_named_and_never_overwritten(text, message):
    settings_path().write_text(text)
    with pytest.raises(OndacError, match=message) as raised:
        update_settings(lambda settings: replace(settings, theme="dark"))
    assert "api-key" not in str(raised.value)
    assert settings_path().read_text() == text


@pytest.mark.parametrize("name", ["", " a", "sandbox", "a\x1b"])
def test_bad_profile_names(name):
    with pytest.raises(OndacError):
        save_profile(name, PROFILE)


def test_durations():
    spellings = ["172800", "2 days", "2d", "48 Hours", "2880 minutes", "2880 min"]
    assert {parse_duration(each) for each in spellings} == {172_800}
    for text in ("2 months", "1 ether", "-1", "1.5", "", "5 ms"):
        with pytest.raises(OndacError):
            parse_duration(text)
