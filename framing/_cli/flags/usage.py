"""Help and complaints in the words of the commands, where typer would use those of Python."""

from typing import Any

import typer

from framing._cli.flags.values import WrongValue

HELP_FLAGS = ["-h", "--help"]


def name_values(command: Any) -> None:
    """Have the help show nothing after a switch, and FILE where it would show <path>."""
    for parameter in command.get_params(typer.Context(command, help_option_names=HELP_FLAGS)):
        if parameter.param_type_name == "option" and parameter.metavar is None:
            parameter.metavar = "" if parameter.is_flag else "FILE"
        elif parameter.param_type_name == "argument":  # its name says what it is
            parameter.display_type_rich = lambda ctx: None
    for child in getattr(command, "commands", {}).values():
        name_values(child)


def complaint(error: Any) -> str:
    """One of typer's usage errors as a line, or nothing if the help was shown instead."""
    parameter = getattr(error, "param", None)
    if isinstance(error, WrongValue) and parameter:
        return f"{parameter.opts[0]} {error.message}"
    if type(error).__name__ == "MissingParameter" and parameter:  # typer does not export these
        is_option = parameter.param_type_name == "option"
        name = parameter.opts[0] if is_option else parameter.metavar or parameter.name.upper()
        return f"{name} is missing"
    if type(error).__name__ == "NoSuchOption":
        guesses = " or ".join(sorted(error.possibilities or ()))
        return f"there is no flag {error.option_name}" + (guesses and f": did you mean {guesses}?")
    message: str = error.format_message().rstrip(".")
    return message[:1].lower() + message[1:]
