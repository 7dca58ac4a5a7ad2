"""What every command does with a command line that it cannot read."""

import pytest

from vorvel_hft.cli.main import dispatch


def refusal(words, capsys):
    with pytest.raises(SystemExit) as exit:
        dispatch(words.split())
    out, error = capsys.readouterr()
    assert (exit.value.code, out) == (2, "")
    return error


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("reply x", 'there is no command "reply"'),
        ("journal prnt", 'did you mean "print"?'),
        ("--nonsense", "unrecognized arguments: --nonsense; see vorvel --help"),
        ("run", "required: CONFIG; see vorvel run --help"),
        ("replay x --\x1b[2J", r"--\x1b[2J"),
        ("journal set-aside x --ye", "unrecognized arguments: --ye"),
        ("init x --port a", "--port: invalid int value"),
        ("demo --metrics-port 65536", "65536 is out of range; give a number from 0 to 65535"),
        ("watch X --aeron-stream 0", "0 is out of range"),
    ],
)
def test_a_bad_command_line_is_one_line_and_status_2(words, cause, capsys):
    (line,) = refusal(words, capsys).splitlines()
    assert cause in line


@pytest.mark.parametrize(("words", "command"), [("", "replay"), ("journal", "set-aside")])
def test_with_no_command_the_commands_are_listed(words, command, capsys):
    assert f"\n  {command} " in refusal(words, capsys)
