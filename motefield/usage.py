"""What to type instead, when a command line does not parse."""

import shlex
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """The parser's own errors say what is wrong, but nothing of `--set` and `--vary`."""

    allow_extra_args = True  # to refuse them in our own words

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {flag for parameter in self.params for flag in parameter.opts}
        try:
            extra = super().parse_args(ctx, args)
        except Exception as error:
            # Its class is Click's or Typer's, by version, and Typer's is private.
            if type(error).__name__ == "NoSuchOption" and "--set" in flags:
                unknown: Any = error
                ctx.fail(
                    f"{unknown.format_message()}\n"
                    "A scenario's key goes after --set, as in --set radio.loss=0.3."
                )
            raise
        if extra:
            ctx.fail(f"{shlex.quote(extra[0])} is an argument too many. {_advice(extra[0], flags)}")
        return extra


def _advice(word: str, flags: set[str]) -> str:
    if word.endswith(("]", "}")) and "--set" in flags:  # a shell may have split it
        return "Each KEY=VALUE needs its own --set, and quotes if it has braces or spaces."
    if "=" in word[1:-1] and "--set" in flags:
        flag = "--vary" if "," in word and "--vary" in flags else "--set"
        return f"Each key needs its own {flag}: {flag} {shlex.quote(word)}"
    return "Leave out any spaces around = and commas, and quote a name that has spaces."
